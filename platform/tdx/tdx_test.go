package tdx_test

import (
	"bytes"
	"crypto/x509"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/faketee"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/tdx"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

const evidence, tcb, state = appraisal.CheckEvidence, platform.CheckTCB, platform.CheckState

func issue(t testing.TB, intel *faketee.Intel) *faketee.Run {
	return faketee.Issue(t, tdx.Attester{Device: intel.Device, EventLog: intel.Log.Bytes()}, record.V03Draft)
}

func verifier(intel *faketee.Intel) *tdx.Verifier {
	trust := intel.Trust().Hardware
	return tdx.NewVerifier(trust.TDX, trust.Rules)
}

func TestPinnedWorkload(t *testing.T) {
	for _, version := range []uint16{4, 5} {
		intel := faketee.NewIntel(t)
		intel.Version = version
		first := issue(t, intel)
		if inline := first.Claims.Runtime.Evidence != nil; inline != (version == 4) {
			t.Errorf("version %d: inline is %t", version, inline)
		}
		pinned := first.Pin(intel.Trust())
		r := issue(t, intel).Verify(pinned)
		faketee.WantProven(t, r)
		testkit.WantError(t, errors.New(r.Check(appraisal.CheckMeasurement).Detail), "3 events replayed")

		intel.Log.Add(3, "another command line")
		changed := issue(t, intel).Verify(pinned).Check(appraisal.CheckMeasurement)
		if changed.Code != "measurement_mismatch" || changed.Detail[:9] != "rtmr2 is " {
			t.Errorf("got %+v", changed)
		}
	}
}

func TestMRTDNamesOnlyFirmware(t *testing.T) {
	intel := faketee.NewIntel(t)
	run, byMRTD := issue(t, intel), intel.Trust()
	testkit.Check(t, byMRTD.Hardware.AddMeasurement(string(run.Claims.Runtime.Measurement)))
	// Firmware that is not pinned can put anything into the RTMRs.
	byRTMRs := run.Pin(intel.Trust())
	delete(byRTMRs.Hardware.References[0].Registers, platform.Measurement)
	intel.Log = faketee.NewCCEL()
	blank := issue(t, intel)
	for name, r := range map[string]result.Result{
		"MRTD": run.Verify(byMRTD), "RTMRs": run.Verify(byRTMRs), "blank RTMRs": blank.Verify(blank.Pin(intel.Trust())),
	} {
		if r.Verdict != result.Unproven || r.Level != 1 || r.Check(appraisal.CheckMeasurement).Result != result.Pass {
			t.Errorf("%s: got %+v", name, r)
		}
	}
}

func TestEachFaultOfTheMachine(t *testing.T) {
	type machine = *faketee.Intel
	for name, c := range map[string]struct {
		arrange func(machine)
		check   string
		code    result.Code
	}{
		"the host's own enclave": {func(i machine) { i.EnclaveSigner[0]++ }, evidence, platform.CodeUntrusted},
		"Intel's SGX enclave":    {func(i machine) { i.EnclaveProduct = 1 }, evidence, platform.CodeUntrusted},
		"a debug enclave":        {func(i machine) { i.EnclaveFlags |= 2 }, evidence, platform.CodeUntrusted},
		"a stranger's CA":        {func(i machine) { other := faketee.NewIntel(t); i.CA, i.PCK = other.CA, other.PCK }, evidence, platform.CodeUntrusted},
		"another key for a PCK":  {func(i machine) { i.PCK.Key = i.CA.Key }, evidence, platform.CodeSignatureInvalid},
		"an unvouched key":       {func(i machine) { i.QuoteKey = i.CA }, evidence, platform.CodeSignatureInvalid},
		"no PCK certificate":     {func(i machine) { i.PCK = i.TCBSigner }, evidence, platform.CodeMalformed},

		"debug":      {func(i machine) { i.Attributes |= 1 }, state, platform.CodeDebug},
		"profiling":  {func(i machine) { i.Attributes |= 1 << 4 }, state, platform.CodeDebug},
		"migratable": {func(i machine) { i.Attributes |= 1 << 29 }, state, platform.CodeMigration},

		"a revoked platform, with a good module": {func(i machine) { i.PlatformStatus = "Revoked" }, tcb, platform.CodeTCBRevoked},
		"an old platform, with a good module":    {func(i machine) { i.PlatformStatus = "OutOfDate" }, tcb, platform.CodeTCBOutOfDate},
		"an old module":                          {func(i machine) { i.ModuleStatus = "OutOfDate" }, tcb, platform.CodeTCBOutOfDate},
		"an old enclave":                         {func(i machine) { i.EnclaveStatus = "OutOfDate" }, tcb, platform.CodeTCBOutOfDate},
		"the worst of several":                   {func(i machine) { i.PlatformStatus, i.EnclaveStatus = "OutOfDate", "Revoked" }, tcb, platform.CodeTCBRevoked},
		"hardening needed":                       {func(i machine) { i.PlatformStatus = "SWHardeningNeeded" }, tcb, platform.CodeTCBNeedsMitigation},
		"a status of the future":                 {func(i machine) { i.PlatformStatus = "Splendid" }, tcb, platform.CodeCollateralInvalid},
		"microcode below every level":            {func(i machine) { i.TCBSVN[2]-- }, tcb, platform.CodeTCBUnknown},
		"a module below every level":             {func(i machine) { i.TCBSVN[0]-- }, tcb, platform.CodeTCBUnknown},
		"a first module below every level":       {func(i machine) { i.TCBSVN = [16]byte{4, 0, 2} }, tcb, platform.CodeTCBUnknown},
		"an unlisted module":                     {func(i machine) { i.TCBSVN[1] = 9 }, tcb, platform.CodeTCBUnknown},
		"an enclave with other attributes":       {func(i machine) { i.EnclaveFlags = 0x01 }, tcb, platform.CodeTCBUnknown},
		"a revoked PCK":                          {func(i machine) { i.Revoked = []*x509.Certificate{i.PCK.Certificate} }, tcb, platform.CodeCertificateRevoked},
		"a revoked CA":                           {func(i machine) { i.Revoked = []*x509.Certificate{i.CA.Certificate} }, tcb, platform.CodeCertificateRevoked},
		"a revoked TCB signer":                   {func(i machine) { i.Revoked = []*x509.Certificate{i.TCBSigner.Certificate} }, tcb, platform.CodeCertificateRevoked},
		"documents by another key":               {func(i machine) { i.TCBSigner.Key = i.PCK.Key }, tcb, platform.CodeCollateralInvalid},
	} {
		t.Run(name, func(t *testing.T) {
			intel := faketee.NewIntel(t)
			c.arrange(intel)
			faketee.WantFinding(t, issue(t, intel).Verify(intel.Trust()), c.check, result.Fail, c.code)
		})
	}
}

func TestEachChoiceOfTheAuditor(t *testing.T) {
	type (
		machine = *faketee.Intel
		trust   = *appraisal.HardwareTrust
	)
	renew := func(i machine, h trust) { h.Collateral = faketee.CollateralOf(i.Collateral()...) }
	for name, c := range map[string]struct {
		arrange func(machine, trust)
		check   string
		outcome result.Outcome
		code    result.Code
	}{
		"Intel's root, and a namesake in the quote": {func(_ machine, h trust) { h.TDX.Roots = nil }, evidence, result.Fail, platform.CodeUntrusted},
		"collateral required":                       {func(_ machine, h trust) { h.Rules = platform.Rules{RequireCollateral: true} }, tcb, result.Fail, platform.CodeCollateralMissing},
		"an evaluation, and no collateral": {func(_ machine, h trust) { h.Rules, h.TDX.MinimumEvaluation = platform.Rules{}, 1 },
			tcb, result.Fail, platform.CodeCollateralMissing},
		"a later evaluation": {func(_ machine, h trust) { h.TDX.MinimumEvaluation = 19 }, tcb, result.Fail, platform.CodeTCBBelowMinimum},
		"a later module":     {func(_ machine, h trust) { h.TDX.MinimumTCB = platform.Floors{"TDX_01": {"module": 6}} }, tcb, result.Fail, platform.CodeTCBBelowMinimum},
		"expired":            {func(i machine, h trust) { i.Issued = i.Issued.Add(-faketee.Year); renew(i, h) }, tcb, result.Warn, platform.CodeCollateralExpired},
		"expired, required": {func(i machine, h trust) {
			i.Issued, h.RequireCollateral = i.Issued.Add(-faketee.Year), true
			renew(i, h)
		},
			tcb, result.Fail, platform.CodeCollateralExpired},
		"expired, and out of date even then": {func(i machine, h trust) {
			i.Issued, i.ModuleStatus = i.Issued.Add(-faketee.Year), "OutOfDate"
			renew(i, h)
		},
			tcb, result.Fail, platform.CodeTCBOutOfDate},
		"not yet issued": {func(i machine, h trust) { i.Issued = i.Issued.Add(time.Hour); renew(i, h) }, tcb, result.Warn, platform.CodeCollateralTooNew},
		"a status allowed": {func(i machine, h trust) {
			i.PlatformStatus, h.TDX.AllowStatuses = "OutOfDate", []string{"OutOfDate"}
			renew(i, h)
		},
			tcb, result.Warn, platform.CodeTCBOutOfDate},
		"a stranger's TCB signer": {func(i machine, h trust) { i.TCBSigner = faketee.NewIntel(t).TCBSigner; renew(i, h) }, tcb, result.Warn, platform.CodeCollateralMissing},
		"a status edited": {func(i machine, h trust) {
			h.Collateral.Add(bytes.Replace(i.TCBInfo(), []byte("UpToDate"), []byte("Revoked"), 1))
		},
			tcb, result.Fail, platform.CodeCollateralInvalid},
		"documents laid out": {func(i machine, h trust) {
			h.Collateral.Documents[0] = testkit.JSON(t, string(i.TCBInfo())).Indented()
		}, tcb, result.Pass, result.OK},
	} {
		t.Run(name, func(t *testing.T) {
			intel := faketee.NewIntel(t)
			trust := intel.Trust()
			c.arrange(intel, &trust.Hardware)
			faketee.WantFinding(t, issue(t, intel).Verify(trust), c.check, c.outcome, c.code)
		})
	}
}

func TestEachPieceOfCollateralIsMissed(t *testing.T) {
	intel := faketee.NewIntel(t)
	run, trust := issue(t, intel), intel.Trust()
	for i := range intel.Collateral() {
		trust.Hardware.Collateral = faketee.CollateralOf(slices.Delete(intel.Collateral(), i, i+1)...)
		faketee.WantFinding(t, run.Verify(trust), tcb, result.Warn, platform.CodeCollateralMissing)
	}
}

func TestKindCollateralInEvidenceDoesNotHideTheAuditors(t *testing.T) {
	intel := faketee.NewIntel(t)
	run := issue(t, intel)
	run.Evidence.Collateral = intel.Collateral()
	intel.Issued, intel.Evaluation, intel.PlatformStatus = intel.Issued.Add(-time.Minute), 19, "OutOfDate"
	faketee.WantFinding(t, run.Verify(intel.Trust()), tcb, result.Fail, platform.CodeTCBOutOfDate)
}

func TestEventLog(t *testing.T) {
	intel := faketee.NewIntel(t)
	run, trust := issue(t, intel), intel.Trust()
	kernelOnly := faketee.NewCCEL()
	kernelOnly.Add(1, "firmware settings")
	kernelOnly.Add(2, "kernel")
	intel.Log.Add(2, "rootkit")
	manyAlgorithms := intel.Log.Bytes()
	manyAlgorithms[57] = 1
	for want, log := range map[string][]byte{
		"signed rtmr1": intel.Log.Bytes(), "signed rtmr2": kernelOnly.Bytes(), "cut short": intel.Log.Bytes()[:100], "too many algorithms": manyAlgorithms,
	} {
		run.Evidence.EventLog = log
		r := run.Verify(trust)
		faketee.WantFinding(t, r, appraisal.CheckMeasurement, result.Fail, platform.CodeEventLogMismatch)
		testkit.WantError(t, errors.New(r.Check(appraisal.CheckMeasurement).Detail), want)
	}
	if faulty := faketee.Issue(t, tdx.Attester{Device: intel.Device, EventLog: kernelOnly.Bytes()}, record.V01); faulty.Evidence.EventLog != nil {
		t.Error("the agent passed on a log that does not replay")
	}
}

func TestCacheEndsWithTheDates(t *testing.T) {
	intel := faketee.NewIntel(t)
	v, quote := verifier(intel), issue(t, intel).Evidence
	for i, want := range []result.Code{result.OK, platform.CodeCollateralExpired} {
		found, err := v.Verify(quote, time.Now().Add(time.Duration(i)*2*faketee.Month))
		if testkit.Check(t, err); found.TCB.Code != want {
			t.Errorf("got %+v, want %s", found.TCB, want)
		}
	}
	_, err := v.Verify(quote, time.Now().Add(2*faketee.Year))
	testkit.WantCode(t, err, platform.CodeCertificateExpired)
}

func TestDamagedQuotes(t *testing.T) {
	intel := faketee.NewIntel(t)
	v := verifier(intel)
	verify := func(quote []byte) (*platform.Findings, error) {
		return v.Verify(&platform.Evidence{Report: quote}, time.Now())
	}
	for _, intel.Version = range []uint16{5, 4} {
		faketee.WantEachByteChecked(t, intel.Quote(platform.ReportData{1}), 11, verify)
	}
	quote := intel.Quote(platform.ReportData{})
	noSignatures := slices.Concat(quote[:632], make([]byte, 4), quote[636:]) // makes go-tdx-guest panic
	for _, damaged := range [][]byte{noSignatures, append(quote, 0, 1)} {
		_, err := verify(damaged)
		testkit.WantCode(t, err, platform.CodeMalformed)
	}
}

func TestFaultyDevices(t *testing.T) {
	intel := faketee.NewIntel(t)
	for want, device := range map[string]platform.Device{
		"over other data":          func(platform.ReportData) ([]byte, error) { return intel.Device(platform.ReportData{9}) },
		"quote generation service": func(platform.ReportData) ([]byte, error) { return nil, nil },
	} {
		_, err := tdx.Attester{Device: device}.Attest(t.Context(), platform.ReportData{})
		testkit.WantError(t, err, want)
	}
}

func FuzzVerify(f *testing.F) {
	sample, trust, at := faketee.Stored(f, platform.KindTDX)
	v, version5 := tdx.NewVerifier(trust.TDX, trust.Rules), faketee.NewIntel(f)
	version5.Version = 5
	last := len(sample.Collateral) - 1
	f.Add(sample.Report, sample.EventLog, sample.Collateral[last])
	f.Add(version5.Quote(platform.ReportData{}), []byte{}, version5.TCBInfo())
	f.Fuzz(func(t *testing.T, quote, log, document []byte) {
		const signed = 632
		_, err := v.Verify(&platform.Evidence{Report: quote, EventLog: log, Collateral: append(sample.Collateral[:last:last], document)}, at)
		if err == nil && !bytes.HasPrefix(quote, sample.Report[:signed]) {
			t.Error("a changed quote verifies")
		}
	})
}
