package sevsnp

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/eventlog"
	"github.com/trace-attest/trace/platform/software"
)

// InlineFormat is a v0.3 record's name for a report, of any version.
const InlineFormat = "sev-snp-report-v2"

// An Attester keeps its key in the guest's encrypted memory.
type Attester struct {
	// Device returns a report, followed by the host's certificate table if
	// there is one.
	Device platform.Device
}

// NewKey makes a key in memory, Ed25519 by default.
func (Attester) NewKey(algorithm keys.Algorithm) (*keys.Signer, error) {
	return software.Attester{}.NewKey(algorithm)
}

// Attest asks the AMD secure processor for a report.
func (a Attester) Attest(ctx context.Context, reportData platform.ReportData) (platform.Attestation, error) {
	if err := ctx.Err(); err != nil {
		return platform.Attestation{}, err
	}
	raw, err := a.Device(reportData)
	if err != nil {
		return platform.Attestation{}, fmt.Errorf("asking for an SEV-SNP report: %w", err)
	}
	if len(raw) > ReportSize && eventlog.IsZero(raw[ReportSize:]) { // the host gave no certificates
		raw = raw[:ReportSize]
	}
	r, err := parseReport(raw)
	if err != nil {
		return platform.Attestation{}, err
	}
	if !bytes.Equal(r.ReportData, reportData[:]) {
		return platform.Attestation{}, errors.New("the device returned a report over other data")
	}
	attestation := r.describe()
	attestation.InlineFormat, attestation.Inline = InlineFormat, r.raw
	attestation.Evidence, err = platform.Evidence{Kind: platform.KindSEVSNP, ReportData: reportData[:], Report: r.raw, Collateral: r.certificates}.Encode()
	return attestation, err
}

// Close does nothing.
func (Attester) Close() error { return nil }

// Describe returns the platform, measurement and firmware version that a
// report states. It verifies nothing.
func Describe(raw []byte) (platform.Attestation, error) {
	r, err := parseReport(raw)
	if err != nil {
		return platform.Attestation{}, err
	}
	return r.describe(), nil
}

func (r *report) describe() platform.Attestation {
	return platform.Attestation{
		Platform:        platform.SEVSNP,
		Measurement:     digest.FromSum(r.Measurement),
		FirmwareVersion: fmt.Sprintf("%d.%d.%d", r.CurrentMajor, r.CurrentMinor, r.CurrentBuild),
	}
}
