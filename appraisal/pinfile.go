package appraisal

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// A pin writes the trust file for one run. Text from the record goes in only
// by %+q, so that it cannot end a comment and add a setting.
type pin struct {
	claims   *record.Claims
	run      result.Result
	hardware *HardwareTrust
	// found is nil for a software record.
	found *platform.Findings
	out   strings.Builder
}

func (p *pin) line(format string, args ...any) { fmt.Fprintf(&p.out, format+"\n", args...) }

func (p *pin) file() []byte {
	p.line("# Pinned from one run of %+q,", p.claims.Subject)
	p.line("# on %s, issued at %s.", p.claims.Runtime.Platform, time.Unix(p.claims.IssuedAt, 0).UTC().Format(time.RFC3339))
	p.line("# You vouch for that run: each value here was copied from it, and nothing has")
	p.line("# checked that it is good. Compare them with your own build where you can.")
	p.line("version: %d", trustFileVersion)
	p.line("\n# The Cedar bundle that the run named.")
	p.line("policies:\n  - %s", p.claims.Policy.BundleHash)
	if p.found == nil {
		p.line("\n# No hardware vouches for this run, so only its key can be pinned. The agent")
		p.line("# makes a new key each time that it starts.")
		p.line("keys:\n  - '%s'", p.claims.Confirmation.Key.JWK())
		return []byte(p.out.String())
	}
	p.line("\n# Each run has its own key, which counts only if hardware vouches for it.")
	p.line("require_level: 1")
	if p.run.Check(CheckKeyBinding).Result == result.Pass {
		p.line("require_sealed_policy: true")
	}
	p.references()
	switch p.found.Platform {
	case platform.TPM:
		p.tpm()
	case platform.TDX:
		p.tdx()
	default:
		p.sevSNP()
	}
	return []byte(p.out.String())
}

func (p *pin) references() {
	reference := Reference{Registers: maps.Clone(p.found.Registers)}
	// A TPM's measurement only sums up its PCRs, and would hide which one differs.
	if p.found.Platform == platform.TPM && len(reference.Registers) > 1 {
		delete(reference.Registers, platform.Measurement)
	}
	p.line("\n# What was measured. Remove a register that differs between good machines, and")
	p.line("# add an entry for each further image.")
	switch {
	case !reference.covers(p.found):
		p.line("# These do not name a workload, so a record that fits them stays unproven.")
	case reference.blank():
		p.line("# All are blank: nothing measured the boot, so they say nothing of the software.")
	case p.found.Platform == platform.SEVSNP:
		p.line("# This names the workload only if its kernel and initrd are measured at launch.")
	}
	p.line("reference_values:\n  - platform: %s\n    registers:", p.found.Platform)
	for _, name := range inBootOrder(reference.Registers) {
		p.line("      %s: %s", name, reference.Registers[name])
	}
}

func (p *pin) tpm() {
	if len(p.hardware.TPM.AKs)+len(p.hardware.TPM.Roots) == 0 { // a raw quote, under the default roots
		return
	}
	p.line("\n# You vouch that each key here is in the TPM of a machine that you trust.")
	p.line("tpm:")
	var aks [][]byte
	for _, ak := range p.hardware.TPM.AKs {
		if der, err := x509.MarshalPKIXPublicKey(ak); err == nil && !slices.ContainsFunc(aks, func(other []byte) bool { return slices.Equal(other, der) }) {
			aks = append(aks, der)
		}
	}
	p.pemList("attestation_keys", "PUBLIC KEY", aks)
	p.roots(p.hardware.TPM.Roots)
}

func (p *pin) sevSNP() {
	trust := p.hardware.SEVSNP
	p.tee("sev_snp", trust.Roots, trust.MinimumTCB)
	if trust.VMPL != nil {
		p.line("  vmpl: %d", *trust.VMPL)
	}
	if trust.RefuseSMT {
		p.line("  refuse_smt: true")
	}
}

func (p *pin) tdx() {
	trust := p.hardware.TDX
	p.tee("tdx", trust.Roots, trust.MinimumTCB)
	if len(trust.AllowStatuses) > 0 {
		p.line("  allow_statuses: [%s]", strings.Join(trust.AllowStatuses, ", "))
	}
	if trust.MinimumEvaluation > 0 {
		p.line("  minimum_evaluation: %d", trust.MinimumEvaluation)
	}
}

// tee writes what SEV-SNP and TDX share, and leaves their section open.
func (p *pin) tee(section string, roots []*x509.Certificate, floors platform.Floors) {
	p.line("\n# Collateral expires, so it is not pinned. Keep a folder fresh with")
	p.line(`# "trace-verify collateral fetch", and name it here or with --collateral.`)
	p.line("# collateral: [collateral]")
	p.line("require_collateral: %t", p.hardware.RequireCollateral)
	if p.hardware.UnsafeAllowDebug {
		p.line("unsafe_allow_debug: true")
	}
	if p.hardware.AllowMigration {
		p.line("allow_migration: true")
	}
	p.line("\n%s:", section)
	p.line("  # No firmware older than this run's. Raise it when the vendor mends a flaw.")
	p.line("  minimum_tcb:\n    %+q: {%s}", p.found.Product, p.found.Versions)
	for _, product := range slices.Sorted(maps.Keys(floors)) {
		if product != p.found.Product {
			p.line("    %+q: {%s}", product, floors[product])
		}
	}
	p.roots(roots)
}

func (p *pin) roots(roots []*x509.Certificate) {
	p.pemList("roots", "CERTIFICATE", platform.Collateral{Certificates: roots}.Files())
}

func (p *pin) pemList(key, label string, items [][]byte) {
	if len(items) > 0 {
		p.line("  %s:", key)
	}
	for _, der := range items {
		p.line("    - |")
		for line := range strings.Lines(string(pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}))) {
			p.out.WriteString("      " + line)
		}
	}
}
