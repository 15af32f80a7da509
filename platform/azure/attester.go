package azure

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/google/go-tpm/tpm2"
	"github.com/google/go-tpm/tpm2/transport"

	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/tpmquote"
	"github.com/trace-attest/trace/platform/sevsnp"
	"github.com/trace-attest/trace/platform/software"
	"github.com/trace-attest/trace/platform/tdx"
)

// An Attester keeps its key in the guest's encrypted memory.
type Attester struct {
	eventLog []byte
	// hardware and described hold for the whole boot.
	hardware  platform.Evidence
	described platform.Attestation

	mu     sync.Mutex // guards the device
	device transport.TPMCloser
}

// NewAttester takes over device, which Close closes. It asks metadata only
// once it has found the paravisor's report. eventLog may be nil.
func NewAttester(ctx context.Context, device transport.TPMCloser, metadata Metadata, eventLog []byte) (*Attester, error) {
	a := &Attester{device: device, eventLog: eventLog}
	if err := a.collect(ctx, metadata); err != nil {
		return nil, errors.Join(err, device.Close())
	}
	return a, nil
}

func (a *Attester) collect(ctx context.Context, metadata Metadata) error {
	report, err := ReadHCLReport(a.device)
	if err != nil {
		return err
	}
	a.hardware = platform.Evidence{Kind: report.Kind, Report: report.Hardware, RuntimeClaims: report.Claims}
	if report.Kind == platform.KindAzureTDX {
		if a.hardware.Report, err = metadata.quote(ctx, report.Hardware); err == nil {
			a.described, err = tdx.Describe(a.hardware.Report)
		}
		return err
	}
	if a.hardware.Collateral, err = metadata.certificates(ctx); err == nil {
		a.described, err = sevsnp.Describe(report.Hardware)
	}
	a.described.Platform = platform.AzureSEVSNP
	return err
}

// NewKey makes a key in memory, Ed25519 by default.
func (*Attester) NewKey(algorithm keys.Algorithm) (*keys.Signer, error) {
	return software.Attester{}.NewKey(algorithm)
}

// Attest has the vTPM quote the boot PCRs over reportData.
func (a *Attester) Attest(ctx context.Context, reportData platform.ReportData) (platform.Attestation, error) {
	if err := ctx.Err(); err != nil {
		return platform.Attestation{}, err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	ak, err := tpm2.ReadPublic{ObjectHandle: akHandle}.Execute(a.device)
	if err != nil {
		return platform.Attestation{}, fmt.Errorf("finding the vTPM's attestation key: %w", err)
	}
	evidence, _, err := tpmquote.Take(a.device, tpm2.NamedHandle{Handle: akHandle, Name: ak.Name}, reportData, a.eventLog)
	if err != nil {
		return platform.Attestation{}, err
	}
	evidence.Kind, evidence.Report = a.hardware.Kind, a.hardware.Report
	evidence.RuntimeClaims, evidence.Collateral = a.hardware.RuntimeClaims, a.hardware.Collateral
	attestation := a.described
	attestation.Evidence, err = evidence.Encode()
	return attestation, err
}

// Close releases the device.
func (a *Attester) Close() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.device.Close()
}
