// Package azure binds a key to an Azure confidential VM, and verifies the
// evidence of that.
//
// There the guest has no SEV-SNP or TDX device. A paravisor inside the TEE has
// the hardware vouch for the key of a vTPM, and the vTPM vouches for ours.
package azure

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/google/go-tpm/tpm2"
	"github.com/google/go-tpm/tpm2/transport"

	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/tpmquote"
	"github.com/trace-attest/trace/platform/sevsnp"
)

// Where the vTPM keeps the paravisor's report, and the key that it names.
const (
	reportIndex tpm2.TPMHandle = 0x01400001
	akHandle    tpm2.TPMHandle = 0x81000003
)

// ErrNotAzure is the error for a TPM without the paravisor's report.
var ErrNotAzure = errors.New("the TPM holds no report of Azure's paravisor")

// An HCLReport is what the paravisor leaves in the vTPM.
type HCLReport struct {
	Kind platform.Kind
	// Hardware is an SEV-SNP report, or a TDX report that is not yet signed.
	Hardware []byte
	// Claims is the JSON whose SHA-256 is Hardware's report data.
	Claims []byte
}

// ReadHCLReport returns the report in a vTPM, or ErrNotAzure.
func ReadHCLReport(device transport.TPM) (HCLReport, error) {
	data, err := tpmquote.ReadNV(device, reportIndex)
	if err != nil {
		return HCLReport{}, err
	}
	return ParseHCLReport(data)
}

// ParseHCLReport splits a report. It verifies nothing.
func ParseHCLReport(data []byte) (HCLReport, error) {
	const (
		hardwareAt, typeAt, hashAt, lengthAt, claimsAt = 32, 1224, 1228, 1232, 1236
		snpType, tdxType, sha256Type                   = 2, 4, 1
		tdReportSize                                   = 1024
	)
	if !bytes.HasPrefix(data, []byte("HCLA")) {
		return HCLReport{}, ErrNotAzure
	}
	field := func(at int) uint64 { return uint64(binary.LittleEndian.Uint32(data[at:])) }
	if len(data) < claimsAt || field(lengthAt) > uint64(len(data)-claimsAt) {
		return HCLReport{}, errors.New("the paravisor's report is cut short")
	}
	report := HCLReport{Claims: data[claimsAt:][:field(lengthAt)]}
	switch field(typeAt) {
	case snpType:
		report.Kind, report.Hardware = platform.KindAzureSEVSNP, data[hardwareAt:][:sevsnp.ReportSize]
	case tdxType:
		report.Kind, report.Hardware = platform.KindAzureTDX, data[hardwareAt:][:tdReportSize]
	default: // as on a Trusted Launch VM, which has a paravisor and no TEE
		return HCLReport{}, fmt.Errorf("%w that is backed by SEV-SNP or TDX", ErrNotAzure)
	}
	if field(hashAt) != sha256Type {
		return HCLReport{}, fmt.Errorf("the paravisor's report has the hash type %d, want 1 for SHA-256", field(hashAt))
	}
	return report, nil
}
