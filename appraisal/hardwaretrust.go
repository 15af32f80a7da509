package appraisal

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/yamlfile"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/sevsnp"
	"github.com/trace-attest/trace/platform/tdx"
	"github.com/trace-attest/trace/platform/tpm"
)

// HardwareTrust holds the roots and reference values for hardware evidence.
type HardwareTrust struct {
	// References are the workloads that the auditor expects; one must fit.
	References []Reference
	// RequireSealedPolicy rejects evidence that binds the key alone.
	RequireSealedPolicy bool

	platform.Rules
	SEVSNP sevsnp.Trust
	TDX    tdx.Trust
	TPM    tpm.Trust
}

// AddMeasurement expects a workload by its launch measurement alone.
func (h *HardwareTrust) AddMeasurement(measurement string) error {
	value, err := digest.Parse(measurement)
	if err == nil {
		h.References = append(h.References, Reference{Registers: map[string]digest.Digest{platform.Measurement: value}})
	}
	return err
}

func (h *HardwareTrust) validate() error {
	for i, reference := range h.References {
		if err := reference.validate(); err != nil {
			return fmt.Errorf("reference_values: entry %d: %w", i+1, err)
		}
	}
	return errors.Join(input.Named("sev_snp", h.SEVSNP.Validate()), input.Named("tdx", h.TDX.Validate()))
}

// hardwareSection holds the trust file's top-level keys about hardware.
type hardwareSection struct {
	References          []referenceEntry `yaml:"reference_values"`
	Collateral          []string         `yaml:"collateral"`
	RequireCollateral   bool             `yaml:"require_collateral"`
	RequireSealedPolicy bool             `yaml:"require_sealed_policy"`
	UnsafeAllowDebug    bool             `yaml:"unsafe_allow_debug"`
	AllowMigration      bool             `yaml:"allow_migration"`

	SEVSNP struct {
		Roots      []string        `yaml:"roots"`
		MinimumTCB platform.Floors `yaml:"minimum_tcb"`
		VMPL       *int            `yaml:"vmpl"`
		RefuseSMT  bool            `yaml:"refuse_smt"`
	} `yaml:"sev_snp"`
	TDX struct {
		Roots             []string        `yaml:"roots"`
		MinimumTCB        platform.Floors `yaml:"minimum_tcb"`
		AllowStatuses     []string        `yaml:"allow_statuses"`
		MinimumEvaluation int             `yaml:"minimum_evaluation"`
	} `yaml:"tdx"`
	TPM struct {
		Roots []string `yaml:"roots"`
		AKs   []string `yaml:"attestation_keys"`
	} `yaml:"tpm"`
}

type referenceEntry struct {
	Name      string            `yaml:"name"`
	Platform  platform.Name     `yaml:"platform"`
	Registers map[string]string `yaml:"registers"`
}

func (s *hardwareSection) load(dir string, trust *Trust) error {
	h := &trust.Hardware
	h.RequireSealedPolicy = s.RequireSealedPolicy
	h.Rules = platform.Rules{RequireCollateral: s.RequireCollateral, UnsafeAllowDebug: s.UnsafeAllowDebug, AllowMigration: s.AllowMigration}
	h.SEVSNP = sevsnp.Trust{MinimumTCB: s.SEVSNP.MinimumTCB, VMPL: s.SEVSNP.VMPL, RefuseSMT: s.SEVSNP.RefuseSMT}
	h.TDX = tdx.Trust{MinimumTCB: s.TDX.MinimumTCB, AllowStatuses: s.TDX.AllowStatuses, MinimumEvaluation: s.TDX.MinimumEvaluation}
	if s.References != nil && len(s.References) == 0 {
		return errors.New("reference_values: the list is empty; name a workload, or remove the key")
	}
	for _, entry := range s.References {
		h.References = append(h.References, entry.reference())
	}
	for _, folder := range s.Collateral {
		if err := h.Collateral.AddFolder(yamlfile.Resolve(dir, folder)); err != nil {
			return input.Named("collateral", err)
		}
	}
	return errors.Join(
		input.Named("sev_snp: roots", loadEach(dir, s.SEVSNP.Roots, parseRoots, &h.SEVSNP.Roots)),
		input.Named("tdx: roots", loadEach(dir, s.TDX.Roots, parseRoots, &h.TDX.Roots)),
		input.Named("tpm: roots", loadEach(dir, s.TPM.Roots, parseRoots, &h.TPM.Roots)),
		input.Named("tpm: attestation_keys", loadEach(dir, s.TPM.AKs, parseAKs, &h.TPM.AKs)),
		h.validate(),
	)
}

func (e referenceEntry) reference() Reference {
	reference := Reference{Name: e.Name, Platform: e.Platform, Registers: map[string]digest.Digest{}}
	for name, written := range e.Registers {
		value, err := digest.Parse(written)
		if err != nil {
			value = digest.Digest(written) // for validate to refuse
		}
		reference.Registers[name] = value
	}
	return reference
}

// loadEach reads entries that are each a path, or PEM in place.
func loadEach[T any](dir string, entries []string, parse func([]byte) ([]T, error), into *[]T) error {
	if entries != nil && len(entries) == 0 { // it would mean the defaults, and not "nobody"
		return errors.New("the list is empty; fill it, or remove the key")
	}
	for _, entry := range entries {
		parsed, err := parse([]byte(entry))
		if !strings.HasPrefix(entry, "-----BEGIN") {
			parsed, err = input.Load(yamlfile.Resolve(dir, entry), limits.Key, parse)
		}
		if err != nil {
			return err
		}
		*into = append(*into, parsed...)
	}
	return nil
}

func parseRoots(file []byte) ([]*x509.Certificate, error) {
	var found platform.Collateral
	if found.Add(file); len(found.Certificates) == 0 {
		return nil, errors.New("found no certificate in PEM or DER")
	}
	return found.Certificates, nil
}

// parseAKs is not keys.Parse, because most attestation keys are RSA.
func parseAKs(file []byte) (aks []crypto.PublicKey, err error) {
	if ak, err := x509.ParsePKIXPublicKey(file); err == nil {
		return []crypto.PublicKey{ak}, nil
	}
	content, err := input.Text(file)
	for _, block := range input.PEM(content) {
		var ak crypto.PublicKey
		if ak, err = x509.ParsePKIXPublicKey(block.Bytes); err != nil {
			break
		}
		aks = append(aks, ak)
	}
	if err != nil || aks == nil {
		return nil, errors.New(`want a "PUBLIC KEY" in PEM or DER`)
	}
	return aks, nil
}
