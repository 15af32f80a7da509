package tdx

import (
	"crypto/x509"
	"fmt"
	"strconv"
	"time"

	"github.com/google/go-tdx-guest/pcs"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/eventlog"
	"github.com/trace-attest/trace/platform/internal/pki"
	"github.com/trace-attest/trace/result"
)

// Trust is what the auditor asks of a TDX machine.
type Trust struct {
	// Roots, if any, replace Intel's.
	Roots []*x509.Certificate
	// AllowStatuses are Intel's statuses, such as "SWHardeningNeeded", that
	// warn and do not fail. "Revoked" cannot be among them.
	AllowStatuses []string
	// MinimumEvaluation, if set, demands collateral with at least this
	// tcbEvaluationDataNumber. Intel still signs older, kinder evaluations.
	MinimumEvaluation int
	// MinimumTCB is by TDX module, such as "TDX_01". It needs no collateral.
	MinimumTCB platform.Floors
}

// Validate finds settings that mean nothing.
func (t Trust) Validate() error {
	for _, status := range t.AllowStatuses {
		if code := statusCode(pcs.TcbComponentStatus(status)); code != platform.CodeTCBNeedsMitigation && code != platform.CodeTCBOutOfDate {
			return fmt.Errorf("allow_statuses: found %s, want SWHardeningNeeded, ConfigurationNeeded, "+
				"ConfigurationAndSWHardeningNeeded, OutOfDate or OutOfDateConfigurationNeeded", text.Quote(status))
		}
	}
	if t.MinimumEvaluation < 0 {
		return fmt.Errorf("minimum_evaluation: found %d, want a positive number", t.MinimumEvaluation)
	}
	return input.Named("minimum_tcb", t.MinimumTCB.Validate("module", "microcode", "pce", "qe"))
}

// A Verifier checks TDX quotes.
type Verifier struct {
	trust Trust
	rules platform.Rules
	known pki.Cache[*machine]
}

// NewVerifier returns a Verifier.
func NewVerifier(trust Trust, rules platform.Rules) *Verifier {
	return &Verifier{trust, rules, pki.NewCache[*machine]()}
}

// Verify implements platform.Verifier.
func (v *Verifier) Verify(evidence *platform.Evidence, at time.Time) (*platform.Findings, error) {
	q, err := parseQuote(evidence.Report)
	if err != nil {
		return nil, err
	}
	inputs := append([][]byte{q.machine()}, evidence.Collateral...)
	m, err := v.known.Get(inputs, at, func() (*machine, error) { return v.verifyMachine(q, evidence, at) })
	if err != nil {
		return nil, err
	}
	if m.key.Verify(q.signed, q.signature) != nil {
		return nil, result.Refuse(platform.CodeSignatureInvalid, "the quote was changed, or its attestation key did not sign it")
	}
	svn := q.GetTeeTcbSvn()
	findings := &platform.Findings{
		Platform:   platform.TDX,
		Origin:     "a TDX quote of version " + strconv.Itoa(q.version) + ", under " + pki.Name(m.chain.Root()),
		Registers:  map[string]digest.Digest{platform.Measurement: digest.FromSum(q.GetMrTd()), "mrconfigid": digest.FromSum(q.GetMrConfigId())},
		ReportData: q.GetReportData(),
		Product:    q.module(),
		Versions: platform.Versions{
			"module": int(svn[moduleSVN]), "microcode": int(svn[microcodeSVN]), "pce": int(m.pck.TCB.PCESvn), "qe": int(q.enclave.QeReport.IsvSvn),
		},
		State: v.rules.JudgeGuest(q.debuggable(), q.migratable(), "no debugging, no migration"),
	}
	for _, rtmr := range q.rtmrs() {
		findings.Registers[rtmr.Name] = digest.FromSum(rtmr.Value)
	}
	// The MRTD is the firmware, which measures the kernel into RTMR 1, and its
	// command line and initrd into RTMR 2.
	if !eventlog.IsZero(q.GetRtmrs()[1]) {
		findings.Workload = [][]string{{platform.Measurement, "rtmr1", "rtmr2"}}
	}
	findings.Replayed, findings.Replay = eventlog.Replay(evidence.EventLog, q.logged())
	v.judgeTCB(findings, q, m, at)
	return findings, nil
}

func (v *Verifier) judgeTCB(findings *platform.Findings, q *quote, m *machine, at time.Time) {
	verdict := &pki.Verdict{Strict: v.rules.RequireCollateral || v.trust.MinimumEvaluation > 0}
	if info := m.tcbInfos.current(verdict, m, v.trust.MinimumEvaluation, at); info != nil {
		v.judgeLevel(verdict, "platform", platformLevel(info, q, m.pck.TCB))
		v.judgeLevel(verdict, "TDX module", moduleLevel(info, q))
	}
	if identity := m.identities.current(verdict, m, v.trust.MinimumEvaluation, at); identity != nil {
		v.judgeLevel(verdict, "quoting enclave", enclaveLevel(identity, q))
	}
	m.pckCRLs.Check(verdict, m.chain[0], at)
	m.rootCRLs.Check(verdict, m.chain[1], at)
	if err := v.trust.MinimumTCB.Admit(findings.Product, findings.Versions); err != nil {
		verdict.Fail(err)
	}
	findings.TCB, findings.Collateral = verdict.Check("platform, module and QE are UpToDate, and not revoked"), verdict.Used
}
