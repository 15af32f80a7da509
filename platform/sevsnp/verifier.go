package sevsnp

import (
	"crypto/x509"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/pki"
	"github.com/trace-attest/trace/result"
)

// Trust is what the auditor asks of an SEV-SNP machine.
type Trust struct {
	// Roots, if any, replace AMD's.
	Roots []*x509.Certificate
	// MinimumTCB is by product line, such as "Milan". AMD publishes no status
	// for firmware, so nothing else keeps out a version with known flaws.
	MinimumTCB platform.Floors
	// VMPL, if set, is the privilege level that must have asked for the report.
	VMPL *int
	// RefuseSMT rejects a guest whose policy lets it share a core.
	RefuseSMT bool
}

// Validate finds settings that no report could meet.
func (t Trust) Validate() error {
	if t.VMPL != nil && (*t.VMPL < 0 || *t.VMPL > lastVMPL) {
		return fmt.Errorf("vmpl: found %d, want 0 to %d", *t.VMPL, lastVMPL)
	}
	return input.Named("minimum_tcb", t.MinimumTCB.Validate(bootloader, tee, snp, microcode, fmc))
}

const lastVMPL = 3

// A Verifier checks SEV-SNP reports.
type Verifier struct {
	trust Trust
	rules platform.Rules
	amd   func() (roots, cas []*x509.Certificate)
	known pki.Cache[signingKeys]
}

// NewVerifier returns a Verifier.
func NewVerifier(trust Trust, rules platform.Rules) *Verifier {
	return &Verifier{trust, rules, sync.OnceValues(amdCertificates), pki.NewCache[signingKeys]()}
}

// Verify implements platform.Verifier.
func (v *Verifier) Verify(evidence *platform.Evidence, at time.Time) (*platform.Findings, error) {
	r, err := parseReport(evidence.Report)
	if err != nil {
		return nil, err
	}
	key, err := v.signerOf(r, evidence, at)
	if err != nil {
		return nil, err
	}
	findings := &platform.Findings{
		Platform:   platform.SEVSNP,
		Origin:     "an SEV-SNP report, by a " + r.signer.String() + " under " + pki.Name(key.chain.Root()),
		Registers:  map[string]digest.Digest{platform.Measurement: digest.FromSum(r.Measurement), "host_data": digest.FromSum(r.HostData)},
		ReportData: r.ReportData,
		Product:    key.product,
		Versions:   r.oldest(key.hasFMC()),
		State:      v.judgeState(r),
	}
	// The launch measurement is of what runs at VMPL 0, which may have started
	// anything above it, unless the auditor knows better.
	if r.Vmpl == 0 || v.trust.VMPL != nil {
		findings.Workload = [][]string{{platform.Measurement}}
	}
	v.judgeTCB(findings, key, at)
	return findings, nil
}

func (v *Verifier) judgeState(r *report) result.Check {
	smt := "SMT refused"
	if r.policy.SMT {
		smt = "SMT allowed"
	}
	check := v.rules.JudgeGuest(r.policy.Debug, r.policy.MigrateMA, "no debugging, no migration agent; VMPL "+strconv.FormatUint(uint64(r.Vmpl), 10)+", "+smt)
	var err error
	switch want := v.trust.VMPL; {
	case check.Result == result.Fail:
	case r.Vmpl > lastVMPL:
		err = result.Refuse(platform.CodeVMPL, "the host asked for this report, and not the guest")
	case want != nil && int(r.Vmpl) != *want:
		err = result.Refuse(platform.CodeVMPL, "found a report from VMPL %d, want VMPL %d", r.Vmpl, *want)
	case v.trust.RefuseSMT && r.policy.SMT:
		err = result.Refuse(platform.CodeSMT, "the guest's policy lets it share a core, and you refuse SMT")
	}
	if err != nil {
		return result.Failed(platform.CheckState, err)
	}
	return check
}

func (v *Verifier) judgeTCB(findings *platform.Findings, key signingKey, at time.Time) {
	verdict := pki.Verdict{Strict: v.rules.RequireCollateral}
	verdict.Used.Certificates = key.chain
	// AMD's root revokes the CA below it. VCEKs all have the serial number 0.
	key.crls.Check(&verdict, key.chain[max(len(key.chain)-2, 0)], at)
	if len(v.trust.MinimumTCB) == 0 {
		verdict.Warn(result.Refuse(platform.CodeTCBUnchecked, "you set no minimum_tcb, so any firmware passes"))
	} else if err := v.trust.MinimumTCB.Admit(findings.Product, findings.Versions); err != nil {
		verdict.Fail(err)
	}
	findings.TCB, findings.Collateral = verdict.Check("the firmware meets your minimum, and AMD's CRL is clear"), verdict.Used
}
