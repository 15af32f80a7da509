package tdx

import (
	"bytes"
	"crypto/x509"
	"encoding/hex"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/pki"
	"github.com/trace-attest/trace/result"
)

// An edition is one issue of a document of Intel's, with its signature checked.
type edition[T any] struct {
	content T
	dates
	signer *x509.Certificate
	file   json.RawMessage
}

type dates struct {
	Issued  time.Time `json:"issueDate"`
	Expires time.Time `json:"nextUpdate"`
	// Evaluation goes up each time that Intel judges firmware anew.
	Evaluation int `json:"tcbEvaluationDataNumber"`
}

// editions are all issues of one document that are at hand.
type editions[T any] struct {
	what string
	all  []edition[T]
	// err is why one of them cannot be believed.
	err error
}

// adopt keeps the collateral that is about this machine, and verifies it.
func (m *machine) adopt(collateral platform.Collateral) {
	root := m.chain.Root()
	m.pckCRLs, m.rootCRLs = pki.CRLsOf(m.chain[1], collateral.CRLs), pki.CRLsOf(root, collateral.CRLs)
	var signers []*x509.Certificate
	for _, c := range collateral.Certificates {
		if c.Subject.CommonName == "Intel SGX TCB Signing" && !slices.ContainsFunc(signers, c.Equal) && c.CheckSignatureFrom(root) == nil {
			signers = append(signers, c)
		}
	}
	m.tcbInfos.what, m.identities.what = "Intel's TCB info for FMSPC "+m.pck.FMSPC, "Intel's QE identity"
	if signers == nil {
		if collateral.Documents != nil {
			m.tcbInfos.what = "the certificate that signs Intel's TCB info"
		}
		return
	}
	for _, file := range collateral.Documents {
		document, err := strictjson.Parse(file)
		if err != nil {
			continue
		}
		if info := document.Get("tcbInfo"); info.Get("id").Is("TDX") &&
			strings.EqualFold(info.Get("fmspc").Text(), m.pck.FMSPC) && strings.EqualFold(info.Get("pceId").Text(), m.pck.PCEID) {
			m.tcbInfos.add(document, info, 3, signers)
		} else if identity := document.Get("enclaveIdentity"); identity.Get("id").Is("TD_QE") {
			m.identities.add(document, identity, 2, signers)
		}
	}
}

// add reads the values from the very bytes that the signature covers. Intel
// signs them without white space, so a file that was laid out still verifies.
func (e *editions[T]) add(document, content strictjson.Value, version int64, signers []*x509.Certificate) {
	var signed bytes.Buffer
	_ = json.Compact(&signed, content.Bytes())                         // a Value is valid
	signature, _ := hex.DecodeString(document.Get("signature").Text()) // a damaged one fails below
	signers = slices.DeleteFunc(slices.Clone(signers), func(c *x509.Certificate) bool { return !signedBy(c, signed.Bytes(), signature) })
	if len(signers) == 0 {
		e.err = result.Refuse(platform.CodeCollateralInvalid, "%s was changed, or another key signed it", e.what)
		return
	}
	added := edition[T]{file: document.Bytes()}
	found, _ := content.Get("version").Int()
	if found != version || content.Decode(&added.content) != nil || content.Decode(&added.dates) != nil {
		e.err = result.Refuse(platform.CodeCollateralInvalid, "%s is not in the form that this program reads, version %d; upgrade it", e.what, version)
		return
	}
	// Intel renews the certificate for the same key.
	added.signer = pki.Latest(signers, added.Issued, func(c *x509.Certificate) (int, time.Time) { return 0, c.NotBefore })
	e.all = append(e.all, added)
}

// current returns the edition to judge by, or nil, and notes what is amiss.
func (e *editions[T]) current(verdict *pki.Verdict, m *machine, minimumEvaluation int, at time.Time) *T {
	if e.err != nil {
		verdict.Fail(e.err)
	}
	if e.all == nil {
		verdict.Missing(e.what)
		return nil
	}
	latest := pki.Latest(e.all, at, func(e edition[T]) (int, time.Time) { return e.Evaluation, e.Issued })
	verdict.Dated(e.what, latest.Issued, latest.Expires, at)
	verdict.Dated("Intel's TCB signing certificate", latest.signer.NotBefore, latest.signer.NotAfter, at)
	m.rootCRLs.Check(verdict, latest.signer, at)
	if latest.Evaluation < minimumEvaluation {
		verdict.Fail(result.Refuse(platform.CodeTCBBelowMinimum, "%s is of evaluation %d, want at least %d; fetch it again", e.what, latest.Evaluation, minimumEvaluation))
	}
	verdict.Used.Documents = append(verdict.Used.Documents, latest.file)
	verdict.Used.Certificates = append(verdict.Used.Certificates, latest.signer)
	return &latest.content
}
