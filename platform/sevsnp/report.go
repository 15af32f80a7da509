// Package sevsnp binds a key to an AMD SEV-SNP guest, and verifies the reports
// of Milan, Genoa and Turin processors, signed by a VCEK or a VLEK.
package sevsnp

import (
	"errors"
	"fmt"

	"github.com/google/go-sev-guest/abi"
	pb "github.com/google/go-sev-guest/proto/sevsnp"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/contain"
	"github.com/trace-attest/trace/result"
)

// ReportSize is the length of an attestation report.
const ReportSize = abi.ReportSize

// A report is parsed, and not yet verified.
type report struct {
	*pb.Report
	raw    []byte
	policy abi.SnpPolicy
	signer abi.ReportSigner
	// certificates are those that the host appended.
	certificates [][]byte
}

// parseReport reads a report, which the host's certificate table may follow.
func parseReport(data []byte) (*report, error) {
	r, err := contain.Parse(func() (*report, error) { return splitReport(data) })
	if err != nil {
		return nil, result.Refuse(platform.CodeMalformed, "the SEV-SNP report is cut, padded or damaged: %w", err)
	}
	return r, nil
}

func splitReport(data []byte) (*report, error) {
	if err := abi.ValidateReportFormat(data); err != nil {
		return nil, err
	}
	fields, err := abi.ReportToProto(data)
	if err != nil {
		return nil, err
	}
	r := &report{Report: fields, raw: data[:ReportSize]}
	// ReportToProto has parsed both of these.
	r.policy, _ = abi.ParseSnpPolicy(fields.Policy)
	signer, _ := abi.ParseSignerInfo(fields.SignerInfo)
	if r.signer = signer.SigningKey; r.signer == abi.NoneReportSigner {
		return nil, errors.New("it is not signed; the host has switched signing off")
	}
	if tail := data[ReportSize:]; len(tail) > 0 {
		if r.certificates = tableCertificates(tail); r.certificates == nil {
			return nil, fmt.Errorf("found %d bytes, want %d and at most a table of certificates", len(data), ReportSize)
		}
	}
	return r, nil
}

// tableCertificates returns nil for a table that is damaged or empty. The
// library's own reader overflows on an entry's length, and allocates it first.
func tableCertificates(table []byte) (certificates [][]byte) {
	if len(table) > limits.CertificateTable {
		return nil
	}
	entries, err := abi.ParseSnpCertTableHeader(table)
	if err != nil || len(entries) > limits.EvidenceItems {
		return nil
	}
	for _, entry := range entries {
		end := uint64(entry.Offset) + uint64(entry.Length)
		if end > uint64(len(table)) {
			return nil
		}
		// A host may list other things, of no use to us.
		if file := table[entry.Offset:end]; new(platform.Collateral).Add(file) {
			certificates = append(certificates, file)
		}
	}
	return certificates
}

// The components of a TCB version, as the trust file names them.
const (
	bootloader = "bootloader"
	tee        = "tee"
	snp        = "snp"
	microcode  = "microcode"
	fmc        = "fmc"
)

// unpack splits a TCB version. Turin added the FMC and moved the rest, which
// go-sev-guest does not know.
func unpack(tcb uint64, withFMC bool) platform.Versions {
	at := func(index int) int { return int(tcb >> (8 * index) & 0xff) }
	if withFMC {
		return platform.Versions{fmc: at(0), bootloader: at(1), tee: at(2), snp: at(3), microcode: at(7)}
	}
	return platform.Versions{bootloader: at(0), tee: at(1), snp: at(6), microcode: at(7)}
}

// oldest returns the lowest versions that the guest has run on, or that the
// host could roll back to.
func (r *report) oldest(withFMC bool) platform.Versions {
	versions := unpack(r.ReportedTcb, withFMC)
	for _, other := range []uint64{r.LaunchTcb, r.CommittedTcb, r.CurrentTcb} {
		for name, version := range unpack(other, withFMC) {
			versions[name] = min(versions[name], version)
		}
	}
	return versions
}
