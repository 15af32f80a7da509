// Package software is the platform without hardware, for development and CI.
// It proves nothing about the machine, and its records always say so.
package software

import (
	"cmp"
	"context"
	"crypto/sha256"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
)

// Attester keeps its key in memory and has no evidence to give.
type Attester struct{}

// NewKey makes a key in memory, Ed25519 by default.
func (Attester) NewKey(algorithm keys.Algorithm) (*keys.Signer, error) {
	return keys.Generate(cmp.Or(algorithm, keys.EdDSA))
}

// Attest reports the measurement of all zeros that TRACE gives to software.
func (Attester) Attest(context.Context, platform.ReportData) (platform.Attestation, error) {
	return platform.Attestation{Platform: platform.Software, Measurement: digest.FromSum(make([]byte, sha256.Size))}, nil
}

// Close does nothing.
func (Attester) Close() error { return nil }
