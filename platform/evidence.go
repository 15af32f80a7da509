package platform

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/armor"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// EvidenceVersion is the version of evidence.json's format.
const EvidenceVersion = 1

// Kind says which Verifier a piece of Evidence is for.
type Kind string

// The kinds of evidence.
const (
	KindSEVSNP      Kind = "sev-snp"
	KindTDX         Kind = "tdx"
	KindTPM         Kind = "tpm"
	KindAzureSEVSNP Kind = "azure-sev-snp"
	KindAzureTDX    Kind = "azure-tdx"
)

// Evidence is the content of evidence.json. Nothing in it is believed until a
// Verifier has tied it to a signature.
type Evidence struct {
	Version int  `json:"version"`
	Kind    Kind `json:"kind"`
	// ReportData is given by an issuer that follows Binding.
	ReportData []byte `json:"report_data,omitempty"`
	// Report is the SEV-SNP report or the TDX quote.
	Report []byte `json:"report,omitempty"`
	// RuntimeClaims is the JSON in which Azure's paravisor names its vTPM's key.
	RuntimeClaims []byte    `json:"runtime_claims,omitempty"`
	TPM           *TPMQuote `json:"tpm,omitzero"`
	// EventLog is the firmware's log, in the TCG's binary form.
	EventLog []byte `json:"event_log,omitempty"`
	// Collateral holds files of the kinds that Collateral.Add takes.
	Collateral [][]byte `json:"collateral,omitempty"`
}

// A TPMQuote is a TPM's signed statement about its PCRs.
type TPMQuote struct {
	// Quote is a TPMS_ATTEST. Signature is a TPMT_SIGNATURE, or a bare RSASSA
	// signature over SHA-256.
	Quote     []byte `json:"quote"`
	Signature []byte `json:"signature"`
	// PCRs, if given, are the values of exactly the quoted PCRs.
	PCRs map[int]digest.Digest `json:"pcrs,omitempty"`
	// AK is the attestation key, as a DER SubjectPublicKeyInfo.
	AK []byte `json:"ak,omitempty"`
	// EKCertificate helps to enrol a machine. It does not vouch for the AK.
	EKCertificate []byte        `json:"ek_certificate,omitempty"`
	Key           *CertifiedKey `json:"key,omitzero"`
}

// A CertifiedKey is the AK's statement that the TPM holds a key.
type CertifiedKey struct {
	// Public is a TPMT_PUBLIC, Certification a TPMS_ATTEST, and Signature a
	// TPMT_SIGNATURE.
	Public        []byte `json:"public"`
	Certification []byte `json:"certification"`
	Signature     []byte `json:"signature"`
}

// Encode returns the content of evidence.json.
func (e Evidence) Encode() ([]byte, error) {
	e.Version = EvidenceVersion
	if err := e.validate(); err != nil {
		return nil, err
	}
	document, err := strictjson.Marshal(e)
	if err != nil {
		return nil, err
	}
	if data := document.Indented(); len(data) <= limits.Evidence {
		return data, nil
	}
	return nil, fmt.Errorf("the evidence is %w", &limits.SizeError{Limit: limits.Evidence})
}

// ParseEvidence reads evidence.json, or a raw report or quote in binary, hex
// or base64. It verifies nothing. Its errors have the code CodeMalformed.
func ParseEvidence(data []byte) (*Evidence, error) {
	evidence, err := parseEvidence(data)
	if err != nil {
		return nil, result.Refuse(CodeMalformed, "%w", err)
	}
	return evidence, nil
}

func parseEvidence(data []byte) (*Evidence, error) {
	if len(data) > limits.Evidence {
		return nil, &limits.SizeError{Limit: limits.Evidence}
	}
	// Binary comes first, because the start of a TDX quote looks like UTF-16.
	if evidence, err := parseRaw(data); !errors.Is(err, errNotEvidence) {
		return evidence, err
	}
	content, err := input.Text(data)
	if err != nil {
		return nil, errNotEvidence
	}
	if bytes.HasPrefix(bytes.TrimSpace(content), []byte("{")) {
		return parseDocument(content)
	}
	return parseRaw(armor.Decode(content))
}

func parseDocument(data []byte) (*Evidence, error) {
	document, err := strictjson.ParseFile(data)
	if err != nil {
		return nil, err
	}
	switch version, ok := document.Get("version").Int(); {
	case !ok || !document.Get("kind").Exists():
		return nil, errors.New(`this is JSON, but no evidence.json: it lacks "version" or "kind"`)
	case version != EvidenceVersion:
		return nil, fmt.Errorf("found version %d, and this program reads version %d; upgrade it", version, EvidenceVersion)
	}
	var evidence Evidence
	if err := document.DecodeClosed(&evidence); err != nil {
		return nil, err
	}
	return &evidence, evidence.validate()
}

// validate also refuses members that the kind has no use for: nothing would
// check them, and a reader might think that something had.
func (e *Evidence) validate() error {
	var want, found []string
	switch e.Kind {
	case KindSEVSNP, KindTDX:
		want = []string{"report"}
	case KindTPM:
		want = []string{"tpm"}
	case KindAzureSEVSNP, KindAzureTDX:
		want = []string{"report", "runtime_claims", "tpm"}
	default:
		return fmt.Errorf("found the kind %s, want sev-snp, tdx, tpm, azure-sev-snp or azure-tdx", text.Quote(string(e.Kind)))
	}
	for name, present := range map[string]bool{"report": len(e.Report) > 0, "runtime_claims": len(e.RuntimeClaims) > 0, "tpm": e.TPM != nil} {
		if present {
			found = append(found, name)
		}
	}
	slices.Sort(found)
	switch {
	case !slices.Equal(found, want):
		return fmt.Errorf("found the members [%s], and the kind %s wants [%s]", strings.Join(found, ", "), e.Kind, strings.Join(want, ", "))
	case len(e.ReportData) != 0 && len(e.ReportData) != len(ReportData{}):
		return fmt.Errorf("found %d bytes of report_data, want 64", len(e.ReportData))
	case e.Kind == KindSEVSNP && len(e.EventLog) > 0:
		return errors.New("found an event_log, and SEV-SNP has no register to replay one to")
	case len(e.EventLog) > limits.EventLog:
		return fmt.Errorf("the event_log is %w", &limits.SizeError{Limit: limits.EventLog})
	case len(e.Collateral) > limits.EvidenceItems:
		return fmt.Errorf("found %d pieces of collateral, and the limit is %d", len(e.Collateral), limits.EvidenceItems)
	}
	return nil
}
