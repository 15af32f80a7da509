// Package platform defines how a signing key is bound to hardware: the
// Attester that collects evidence in the guest, and the Verifier that checks it.
package platform

import (
	"context"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/keys"
)

// An Attester makes a signing key and has the machine vouch for it.
type Attester interface {
	// NewKey makes the key for this run. The empty algorithm asks for the
	// platform's own choice.
	NewKey(algorithm keys.Algorithm) (*keys.Signer, error)
	// Attest collects evidence over reportData. It may be called many times,
	// and from several goroutines.
	Attest(ctx context.Context, reportData ReportData) (Attestation, error)
	// Close releases the device, and with it any key that lives there.
	Close() error
}

// An Attestation is what a machine said about itself.
type Attestation struct {
	// Platform is the value for a record's runtime.platform.
	Platform Name
	// Measurement is the value for a record's runtime.measurement.
	Measurement digest.Digest
	// FirmwareVersion is empty where the platform reports none.
	FirmwareVersion string
	// Evidence is the content of evidence.json; nil for software.
	Evidence []byte
	// InlineFormat and Inline are the report or quote as a v0.3 record carries
	// it in runtime.evidence; empty where that profile has no format for it.
	InlineFormat string
	Inline       []byte
}

// Name is a platform as records name it.
type Name string

// The platforms that this module has adapters for. The spelling is that of
// profile v0.2; package record translates for v0.1.
const (
	SEVSNP      Name = "amd-sev-snp"
	TDX         Name = "intel-tdx"
	AzureSEVSNP Name = "azure-cvm-sev-snp"
	TPM         Name = "tpm2"
	Software    Name = "software-only"
)
