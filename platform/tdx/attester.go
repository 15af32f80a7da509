package tdx

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/eventlog"
	"github.com/trace-attest/trace/platform/software"
)

// InlineFormat is a v0.3 record's name for a quote of version 4. That profile
// has none for version 5.
const InlineFormat = "tdx-quote-v4"

// An Attester keeps its key in the guest's encrypted memory.
type Attester struct {
	Device platform.Device
	// EventLog is the CCEL, or nil.
	EventLog []byte
}

// NewKey makes a key in memory, Ed25519 by default.
func (Attester) NewKey(algorithm keys.Algorithm) (*keys.Signer, error) {
	return software.Attester{}.NewKey(algorithm)
}

// Attest asks the host's quoting enclave for a quote.
func (a Attester) Attest(ctx context.Context, reportData platform.ReportData) (platform.Attestation, error) {
	if err := ctx.Err(); err != nil {
		return platform.Attestation{}, err
	}
	raw, err := a.Device(reportData)
	if err == nil && len(raw) == 0 {
		err = errors.New("the answer is empty")
	}
	if err != nil {
		return platform.Attestation{}, fmt.Errorf("asking for a TDX quote, which needs a quote generation service on the host: %w", err)
	}
	q, err := parseQuote(raw)
	if err != nil {
		return platform.Attestation{}, err
	}
	if !bytes.Equal(q.GetReportData(), reportData[:]) {
		return platform.Attestation{}, errors.New("the device returned a quote over other data")
	}
	attestation := q.describe()
	if q.version == 4 {
		attestation.InlineFormat, attestation.Inline = InlineFormat, q.raw
	}
	attestation.Evidence, err = platform.Evidence{
		Kind: platform.KindTDX, ReportData: reportData[:], Report: q.raw, EventLog: eventlog.Fitting(a.EventLog, q.logged()),
	}.Encode()
	return attestation, err
}

// Close does nothing.
func (Attester) Close() error { return nil }

// Describe returns the platform, measurement and firmware version that a quote
// states. It verifies nothing.
func Describe(raw []byte) (platform.Attestation, error) {
	q, err := parseQuote(raw)
	if err != nil {
		return platform.Attestation{}, err
	}
	return q.describe(), nil
}

func (q *quote) describe() platform.Attestation {
	return platform.Attestation{Platform: platform.TDX, Measurement: digest.FromSum(q.GetMrTd()), FirmwareVersion: hex.EncodeToString(q.GetTeeTcbSvn())}
}
