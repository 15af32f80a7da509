package sevsnp_test

import (
	"bytes"
	"crypto/x509"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-sev-guest/abi"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/faketee"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/sevsnp"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

func issue(t testing.TB, amd *faketee.AMD) *faketee.Run {
	return faketee.Issue(t, sevsnp.Attester{Device: amd.Device}, record.V01)
}

func verifier(amd *faketee.AMD) *sevsnp.Verifier {
	trust := amd.Trust().Hardware
	return sevsnp.NewVerifier(trust.SEVSNP, trust.Rules)
}

func TestPinnedWorkload(t *testing.T) {
	amd := faketee.NewAMD(t)
	first := issue(t, amd)
	if got := first.Claims.Runtime; got.Platform != platform.SEVSNP || got.FirmwareVersion != "1.55.20" || !bytes.Equal(got.Measurement.Sum(), amd.Measurement) {
		t.Errorf("got the runtime %+v", got)
	}
	pinned := first.Pin(amd.Trust())
	faketee.WantProven(t, issue(t, amd).Verify(pinned))

	amd.LaunchTCB--
	testkit.WantCheck(t, issue(t, amd).Verify(pinned), platform.CheckTCB, result.Fail, platform.CodeTCBBelowMinimum)
	amd.LaunchTCB++
	amd.Measurement[0]++
	testkit.WantCheck(t, issue(t, amd).Verify(pinned), appraisal.CheckMeasurement, result.Fail, "measurement_mismatch")
}

func TestEachFinding(t *testing.T) {
	type (
		machine = *faketee.AMD
		trust   = *appraisal.HardwareTrust
	)
	const evidence, tcb, state = appraisal.CheckEvidence, platform.CheckTCB, platform.CheckState
	now := time.Now().Add(-time.Minute)
	crl := func(h trust, der []byte) { h.Collateral = faketee.CollateralOf(der) }
	for name, c := range map[string]struct {
		arrange func(machine, trust)
		check   string
		outcome result.Outcome
		code    result.Code
	}{
		"the root came with the evidence": {func(_ machine, h trust) { h.SEVSNP.Roots = nil }, evidence, result.Fail, platform.CodeUntrusted},
		"another root of the same name": {func(_ machine, h trust) { h.SEVSNP.Roots = faketee.NewAMD(t).Trust().Hardware.SEVSNP.Roots },
			evidence, result.Fail, platform.CodeUntrusted},
		"another key signed":        {func(a machine, _ trust) { a.VCEK.Key = faketee.NewAMD(t).VCEK.Key }, evidence, result.Fail, platform.CodeSignatureInvalid},
		"an old key claims new TCB": {func(a machine, _ trust) { a.ReportedTCB++ }, evidence, result.Fail, platform.CodeCertificateMismatch},
		"another chip":              {func(a machine, _ trust) { a.ChipID = bytes.Repeat([]byte{7}, 64) }, evidence, result.Fail, platform.CodeCertificateMismatch},
		"a masked chip":             {func(a machine, _ trust) { a.ChipID = nil }, evidence, result.Pass, result.OK},
		"no certificate":            {func(a machine, _ trust) { a.NoCertificates = true }, evidence, result.Warn, platform.CodeCertificateMissing},
		"the auditor's certificate": {func(a machine, h trust) {
			a.NoCertificates, h.Collateral = true, faketee.CollateralOf(a.VCEK.Raw, a.ASK.PEM())
		}, evidence, result.Pass, result.OK},

		"debug":             {func(a machine, _ trust) { a.Policy |= faketee.PolicyDebug }, state, result.Fail, platform.CodeDebug},
		"debug, allowed":    {func(a machine, h trust) { a.Policy, h.UnsafeAllowDebug = faketee.PolicyDebug, true }, state, result.Warn, platform.CodeDebug},
		"migration":         {func(a machine, _ trust) { a.Policy |= faketee.PolicyMigration }, state, result.Fail, platform.CodeMigration},
		"migration allowed": {func(a machine, h trust) { a.Policy, h.AllowMigration = faketee.PolicyMigration, true }, state, result.Warn, platform.CodeMigration},
		"SMT, refused":      {func(_ machine, h trust) { h.SEVSNP.RefuseSMT = true }, state, result.Fail, platform.CodeSMT},
		"no SMT, refused":   {func(a machine, h trust) { a.Policy, h.SEVSNP.RefuseSMT = 0, true }, state, result.Pass, result.OK},
		"another VMPL":      {func(a machine, h trust) { a.VMPL, h.SEVSNP.VMPL = 1, new(0) }, state, result.Fail, platform.CodeVMPL},
		"the host's report": {func(a machine, _ trust) { a.VMPL = 0xffffffff }, state, result.Fail, platform.CodeVMPL},

		"no CRL":           {func(_ machine, h trust) { crl(h, nil) }, tcb, result.Warn, platform.CodeCollateralMissing},
		"no CRL, required": {func(_ machine, h trust) { h.Rules = platform.Rules{RequireCollateral: true} }, tcb, result.Fail, platform.CodeCollateralMissing},
		"an old CRL":       {func(a machine, h trust) { crl(h, a.Root.CRL(now.Add(-faketee.Year))) }, tcb, result.Warn, platform.CodeCollateralExpired},
		"a future CRL":     {func(a machine, h trust) { crl(h, a.Root.CRL(now.Add(time.Hour))) }, tcb, result.Warn, platform.CodeCollateralTooNew},
		"a forged CRL":     {func(_ machine, h trust) { crl(h, faketee.NewAMD(t).Root.CRL(now)) }, tcb, result.Fail, platform.CodeCollateralInvalid},
		"revoked long ago": {func(a machine, h trust) { h.Collateral.Add(a.Root.CRL(now.Add(-faketee.Year), a.ASK.Certificate)) },
			tcb, result.Fail, platform.CodeCertificateRevoked},
		"no minimum":               {func(_ machine, h trust) { h.SEVSNP.MinimumTCB = nil }, tcb, result.Warn, platform.CodeTCBUnchecked},
		"old firmware":             {func(_ machine, h trust) { h.SEVSNP.MinimumTCB["Milan"]["microcode"] = 201 }, tcb, result.Fail, platform.CodeTCBBelowMinimum},
		"launched on old firmware": {func(a machine, _ trust) { a.LaunchTCB -= 1 << 48 }, tcb, result.Fail, platform.CodeTCBBelowMinimum},
		"another product's minimum": {func(_ machine, h trust) { h.SEVSNP.MinimumTCB = platform.Floors{"Genoa": {"snp": 1}} },
			tcb, result.Fail, platform.CodeTCBUnknown},
	} {
		t.Run(name, func(t *testing.T) {
			amd := faketee.NewAMD(t)
			trust := amd.Trust()
			c.arrange(amd, &trust.Hardware)
			faketee.WantFinding(t, issue(t, amd).Verify(trust), c.check, c.outcome, c.code)
		})
	}
}

func TestLaunchMeasurementNamesOnlyVMPL0(t *testing.T) {
	amd := faketee.NewAMD(t)
	amd.VMPL = 2
	run, trust := issue(t, amd), amd.Trust()
	testkit.Check(t, trust.Hardware.AddMeasurement(string(run.Claims.Runtime.Measurement)))
	if r := run.Verify(trust); r.Verdict != result.Unproven {
		t.Errorf("got %s", r.Verdict)
	}
	trust.Hardware.SEVSNP.VMPL = new(2)
	faketee.WantProven(t, run.Verify(run.Pin(trust)))
}

func TestCacheEndsWithTheDates(t *testing.T) {
	amd := faketee.NewAMD(t)
	v, evidence := verifier(amd), issue(t, amd).Evidence
	for _, c := range []struct {
		later    time.Duration
		err, tcb result.Code
	}{
		{0, result.OK, result.OK},
		{2 * faketee.Month, result.OK, platform.CodeCollateralExpired},
		{2 * faketee.Year, platform.CodeCertificateExpired, ""},
		{-faketee.Month, platform.CodeCertificateExpired, ""},
		{0, result.OK, result.OK},
	} {
		found, err := v.Verify(evidence, time.Now().Add(c.later))
		if testkit.WantCode(t, err, c.err); err == nil && found.TCB.Code != c.tcb {
			t.Errorf("%s later: got %+v", c.later, found.TCB)
		}
	}
	// What one report brought along does not count for the next.
	_, err := v.Verify(&platform.Evidence{Report: evidence.Report}, time.Now())
	testkit.WantCode(t, err, platform.CodeCertificateMissing)
}

func TestDamagedReports(t *testing.T) {
	amd := faketee.NewAMD(t)
	v, evidence := verifier(amd), issue(t, amd).Evidence
	verify := func(report []byte) (*platform.Findings, error) {
		return v.Verify(&platform.Evidence{Report: report, Collateral: evidence.Collateral}, time.Now())
	}
	faketee.WantEachByteChecked(t, evidence.Report, 3, verify)

	overflowing := amd.Table()
	binary.LittleEndian.PutUint32(overflowing[abi.GUIDSize+4:], 0xfffffff0)
	for _, tail := range [][]byte{{0}, make([]byte, 100), []byte("junk"), overflowing} {
		_, err := verify(slices.Concat(evidence.Report, tail))
		testkit.WantCode(t, err, platform.CodeMalformed)
	}
	_, err := v.Verify(&platform.Evidence{Report: slices.Concat(evidence.Report, amd.Table())}, time.Now())
	testkit.Check(t, err)
}

func TestFaultyDevices(t *testing.T) {
	amd := faketee.NewAMD(t)
	for want, device := range map[string]platform.Device{
		"over other data": func(platform.ReportData) ([]byte, error) { return amd.Device(platform.ReportData{9}) },
		"cut, padded":     func(platform.ReportData) ([]byte, error) { return []byte{3}, nil },
		"throttled":       func(platform.ReportData) ([]byte, error) { return nil, errors.New("throttled") },
	} {
		_, err := sevsnp.Attester{Device: device}.Attest(t.Context(), platform.ReportData{})
		testkit.WantError(t, err, want)
	}
}

func TestSourcesOfRealReports(t *testing.T) {
	for name, want := range map[string]string{
		"genoa-v3":          "/vcek/v1/Genoa/*?blSPL=10&teeSPL=0&snpSPL=23&ucodeSPL=84",
		"genoa-v5-model-a0": "/vcek/v1/Genoa/*?blSPL=10&teeSPL=0&snpSPL=27&ucodeSPL=27",
		"turin-v5":          "/vcek/v1/Turin/59790fb1c39f35c1?*fmcSPL=1&blSPL=1&teeSPL=1&snpSPL=4&ucodeSPL=81",
	} {
		sources, err := sevsnp.Sources(&platform.Evidence{Report: testkit.Vector(t, "sev-snp", name, "report.bin")}, "", "")
		testkit.Check(t, err)
		if start, end, _ := strings.Cut(want, "*"); !strings.HasPrefix(sources[1].URL, start) || !strings.HasSuffix(sources[1].URL, end) {
			t.Errorf("%s: got %s", name, sources[1].URL)
		}
	}
	for name, want := range map[string]string{"milan-v2": "--product", "milan-v3-vlek": "only the host has the certificate"} {
		_, err := sevsnp.Sources(&platform.Evidence{Report: testkit.Vector(t, "sev-snp", name, "report.bin")}, "", "")
		testkit.WantError(t, err, want)
	}
}

func FuzzVerify(f *testing.F) {
	sample, trust, at := faketee.Stored(f, platform.KindSEVSNP)
	v := sevsnp.NewVerifier(trust.SEVSNP, trust.Rules)
	f.Add(sample.Report, sample.Collateral[0])
	f.Add(slices.Concat(sample.Report, faketee.NewAMD(f).Table()), sample.Collateral[0])
	f.Fuzz(func(t *testing.T, report, vcek []byte) {
		_, err := v.Verify(&platform.Evidence{Report: report, Collateral: append([][]byte{vcek}, sample.Collateral[1:]...)}, at)
		if err == nil && !bytes.HasPrefix(report, abi.SignedComponent(sample.Report)) {
			t.Error("a changed report verifies")
		}
	})
}

// BenchmarkGoalKnownSNPMachine compares all of VerifyEvidence, for a real
// report, with its signature alone. Reports are never cached, only machines.
func BenchmarkGoalKnownSNPMachine(b *testing.B) {
	vector := func(name string) []byte { return testkit.Vector(b, "sev-snp", "genoa-v3", name) }
	report := vector("report.bin")
	vcek, err := x509.ParseCertificate(vector("vcek.der"))
	testkit.Check(b, err)
	signature, err := abi.ReportToSignatureDER(report)
	testkit.Check(b, err)
	evidence, err := platform.Evidence{Kind: platform.KindSEVSNP, Report: report, Collateral: faketee.CollateralOf(vcek.Raw, vector("amd_chain.pem")).Files()}.Encode()
	testkit.Check(b, err)
	v := faketee.Verifier(b, appraisal.Trust{}, vcek.NotBefore.Add(time.Hour))
	testkit.AtMost(b, 1.3,
		func() {
			testkit.Check(b, vcek.CheckSignature(x509.ECDSAWithSHA384, abi.SignedComponent(report), signature))
		},
		func() {
			testkit.WantCheck(b, v.VerifyEvidence("", evidence), appraisal.CheckEvidence, result.Pass, result.OK)
		})
}
