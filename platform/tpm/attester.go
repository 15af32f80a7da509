// Package tpm binds a key to a TPM 2.0, and verifies the evidence of that.
//
// A TPM shows how a machine booted and keeps the key from being copied. Unlike
// a TEE, it does not hide the agent from the machine's administrator.
package tpm

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/google/go-tpm/tpm2"
	"github.com/google/go-tpm/tpm2/transport"

	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/tpmquote"
)

// An Attester keeps its key in a TPM. It holds no handle between operations,
// so a killed agent leaks none, and many agents can share one TPM.
type Attester struct {
	eventLog []byte
	identity identity

	mu     sync.Mutex // guards the device and the key
	device transport.TPMCloser
	key    *tpm2.CreatePrimary
}

// NewAttester takes over device, which Close closes. eventLog may be nil.
func NewAttester(device transport.TPMCloser, eventLog []byte) (*Attester, error) {
	identity, err := readIdentity(device)
	if err != nil {
		return nil, errors.Join(err, device.Close())
	}
	return &Attester{device: device, eventLog: eventLog, identity: identity}, nil
}

// Attest quotes the boot PCRs, and certifies the key that NewKey made last.
func (a *Attester) Attest(ctx context.Context, reportData platform.ReportData) (attestation platform.Attestation, err error) {
	if err := ctx.Err(); err != nil {
		return attestation, err
	}
	var evidence platform.Evidence
	err = a.exclusively(func() error {
		return a.withKey("attestation", a.identity.ak, func(ak loadedKey) (err error) {
			if evidence, attestation.Measurement, err = tpmquote.Take(a.device, ak.handle, reportData, a.eventLog); err != nil {
				return err
			}
			if evidence.TPM.AK, err = x509.MarshalPKIXPublicKey(ak.public); err != nil {
				return err
			}
			evidence.TPM.Key, err = a.certify(ak)
			return err
		})
	})
	if err != nil {
		return attestation, err
	}
	evidence.Kind, evidence.TPM.EKCertificate = platform.KindTPM, a.identity.ekCertificate
	if a.identity.akCertificate != nil {
		evidence.Collateral = [][]byte{a.identity.akCertificate}
	}
	attestation.Platform = platform.TPM
	attestation.Evidence, err = evidence.Encode()
	return attestation, err
}

func (a *Attester) certify(ak loadedKey) (certified *platform.CertifiedKey, err error) {
	if a.key == nil {
		return nil, nil
	}
	err = a.withKey("signing", *a.key, func(key loadedKey) error {
		answer, err := tpm2.Certify{ObjectHandle: key.handle, SignHandle: ak.handle}.Execute(a.device)
		if err != nil {
			return fmt.Errorf("certifying the signing key: %w", err)
		}
		certified = &platform.CertifiedKey{Public: key.area, Certification: answer.CertifyInfo.Bytes(), Signature: tpm2.Marshal(answer.Signature)}
		return nil
	})
	return certified, err
}

// exclusively runs an operation that loads keys. Without a resource manager, a
// TPM has room for only three, so it waits while other programs hold them.
func (a *Attester) exclusively(operation func() error) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.device == nil {
		return errors.New("the TPM is closed")
	}
	for pause := time.Millisecond; ; pause += pause / 2 {
		if err := operation(); !errors.Is(err, tpm2.TPMRCObjectMemory) || pause > time.Second {
			return err
		}
		time.Sleep(pause)
	}
}

// Close releases the device. The key can never sign again.
func (a *Attester) Close() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	device := a.device
	if a.device, a.key = nil, nil; device == nil {
		return nil
	}
	return device.Close()
}
