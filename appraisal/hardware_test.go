package appraisal_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/faketee"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/sevsnp"
	"github.com/trace-attest/trace/platform/software"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

func runOnAMD(t *testing.T, amd *faketee.AMD, profile record.Profile) *faketee.Run {
	return faketee.Issue(t, sevsnp.Attester{Device: amd.Device}, profile)
}

func TestKeyBinding(t *testing.T) {
	amd := faketee.NewAMD(t)
	type run = *faketee.Run
	// foreign gives a run the evidence of an issuer with a binding of its own.
	foreign := func(r run, first [32]byte) {
		r.Evidence.Report, r.Evidence.ReportData = amd.Report(platform.ReportData(append(first[:], strings.Repeat("x", 32)...))), nil
	}
	const attested, platformAttested, unattested = result.Attested, result.PlatformAttested, result.Unattested
	for name, c := range map[string]struct {
		change  func(run)
		outcome result.Outcome
		code    result.Code
		grade   result.Grade
		level   int
	}{
		"as issued":           {func(run) {}, result.Pass, result.OK, attested, 1},
		"another key":         {func(r run) { r.Signer = testkit.Key(t, keys.EdDSA) }, result.Warn, "key_unbound", platformAttested, 0},
		"another policy":      {func(r run) { r.Claims.Policy.BundleHash = digest.Of(nil) }, result.Fail, "seal_broken", attested, 0},
		"another mode":        {func(r run) { r.Claims.Policy.EnforcementMode = record.Silent }, result.Fail, "seal_broken", attested, 0},
		"another subject":     {func(r run) { r.Claims.Subject = "did:web:other" }, result.Fail, "seal_broken", attested, 0},
		"a nonce added":       {func(r run) { r.Claims.Runtime.Nonce = "late" }, result.Fail, "seal_broken", attested, 0},
		"another platform":    {func(r run) { r.Claims.Runtime.Platform = platform.TDX }, result.Fail, "runtime_mismatch", unattested, 0},
		"software, it says":   {func(r run) { r.Claims.Runtime.Platform = platform.Software }, result.Fail, "runtime_mismatch", unattested, 0},
		"another measurement": {func(r run) { r.Claims.Runtime.Measurement = digest.Of(nil) }, result.Fail, "runtime_mismatch", unattested, 0},
		"upstream's binding":  {func(r run) { foreign(r, sha256.Sum256(r.Signer.Public().Raw())) }, result.Warn, "policy_unsealed", attested, 1},
		"cMCP's binding":      {func(r run) { foreign(r, r.Signer.Public().Thumbprint()) }, result.Warn, "policy_unsealed", attested, 1},
	} {
		t.Run(name, func(t *testing.T) {
			run := runOnAMD(t, amd, record.V01)
			c.change(run)
			r := run.Verify(amd.Trust())
			if faketee.WantFinding(t, r, appraisal.CheckKeyBinding, c.outcome, c.code); r.Grade != c.grade || r.Level != c.level {
				t.Errorf("got %s at level %d", r.Grade, r.Level)
			}
		})
	}
}

func TestPinsCloseTheWaysRoundTheBinding(t *testing.T) {
	amd := faketee.NewAMD(t)
	run := runOnAMD(t, amd, record.V01)
	pinned := run.Pin(amd.Trust())
	pinned.RequireLevel = 0

	run.Claims.Subject, run.Evidence.ReportData = "did:web:other", nil
	faketee.WantFinding(t, run.Verify(pinned), appraisal.CheckKeyBinding, result.Fail, "policy_unsealed")

	run.Signer = testkit.Key(t, keys.EdDSA)
	if r := run.Verify(pinned); r.Verdict != result.Unproven {
		t.Errorf("copied evidence is %s", r.Verdict)
	}
	_, err := appraisal.Pin(run.Input(), amd.Trust(), run.At)
	testkit.WantCode(t, err, "key_unbound")
}

func TestClaimedHardwareIsNotProven(t *testing.T) {
	amd := faketee.NewAMD(t)
	run, trust := runOnAMD(t, amd, record.V01), amd.Trust()
	run.Evidence, trust.Keys = nil, []keys.Public{run.Signer.Public()}
	r := run.Verify(trust)
	if faketee.WantFinding(t, r, appraisal.CheckEvidence, result.Warn, "evidence_missing"); r.Level != 0 || r.Grade != result.Unattested {
		t.Errorf("got %s at level %d", r.Grade, r.Level)
	}
	testkit.Check(t, trust.Hardware.AddMeasurement(string(run.Claims.Runtime.Measurement)))
	testkit.WantOnlyFailure(t, run.Verify(trust), appraisal.CheckMeasurement, "measurement_unproven")

	soft := faketee.Issue(t, software.Attester{}, record.V01)
	testkit.Check(t, trust.Hardware.AddMeasurement(string(soft.Claims.Runtime.Measurement)))
	r = soft.Verify(trust)
	testkit.WantCheck(t, r, appraisal.CheckMeasurement, result.Warn, "measurement_unproven")
	testkit.WantOnlyFailure(t, r, appraisal.CheckSigner, "signer_untrusted")
}

func TestReferenceValues(t *testing.T) {
	amd := faketee.NewAMD(t)
	run := runOnAMD(t, amd, record.V01)
	type registers = map[string]digest.Digest
	launch, wrong := run.Claims.Runtime.Measurement, digest.Of(nil)
	under := func(references ...appraisal.Reference) result.Result {
		trust := amd.Trust()
		trust.Hardware.References, trust.Keys = references, []keys.Public{run.Signer.Public()}
		return run.Verify(trust)
	}
	testkit.WantCheck(t, under(), appraisal.CheckMeasurement, result.Skip, "measurement_unchecked")
	far := appraisal.Reference{Platform: platform.TDX, Registers: registers{"measurement": launch}}
	faketee.WantProven(t, under(far, appraisal.Reference{Registers: registers{"measurement": launch}}))
	for want, near := range map[string]appraisal.Reference{
		"is for intel-tdx":              far,
		`and "v2" has ` + string(wrong): {Name: "v2", Registers: registers{"measurement": launch, "host_data": wrong}},
		"pcr4 is not in the evidence":   {Registers: registers{"measurement": launch, "pcr4": wrong}},
		"also different: host_data":     {Registers: registers{"measurement": wrong, "host_data": wrong}},
	} {
		r := under(far, near)
		testkit.WantOnlyFailure(t, r, appraisal.CheckMeasurement, "measurement_mismatch")
		testkit.WantError(t, errors.New(r.Check(appraisal.CheckMeasurement).Detail), want)
	}
}

func TestInlineEvidence(t *testing.T) {
	amd := faketee.NewAMD(t)
	type (
		run    = *faketee.Run
		inline = *record.Evidence
	)
	alone := func(r run, e inline, tail ...byte) {
		e.Quote, r.Evidence = b64.Encode(slices.Concat(r.Evidence.Report, tail)), nil
	}
	for name, c := range map[string]struct {
		change  func(run, inline)
		outcome result.Outcome
		code    result.Code
	}{
		"with its file":        {func(run, inline) {}, result.Pass, result.OK},
		"alone":                {func(r run, e inline) { alone(r, e) }, result.Pass, result.OK},
		"with a tail of zeros": {func(r run, e inline) { alone(r, e, 0, 0) }, result.Pass, result.OK},
		"with another tail":    {func(r run, e inline) { alone(r, e, 0, 1) }, result.Fail, platform.CodeMalformed},
		"cut":                  {func(r run, e inline) { e.Quote, r.Evidence = e.Quote[:1200], nil }, result.Fail, platform.CodeMalformed},
		"not base64url":        {func(_ run, e inline) { e.Quote = "?" }, result.Fail, platform.CodeMalformed},
		"of another format":    {func(r run, e inline) { e.Format, r.Evidence = "tdx-quote-v4", nil }, result.Fail, "evidence_conflict"},
		"of an unknown format": {func(r run, e inline) { e.Format, r.Evidence = "gpu-report", nil }, result.Warn, "evidence_unsupported"},
		"with another file":    {func(_ run, e inline) { e.Quote = b64.Encode(amd.Report(platform.ReportData{})) }, result.Fail, "evidence_conflict"},
		"by digest":            {func(r run, e inline) { e.Quote, e.QuoteDigest = "", digest.Of(r.Evidence.Report) }, result.Pass, result.OK},
		"by another digest":    {func(_ run, e inline) { e.Quote, e.QuoteDigest = "", digest.Of(nil) }, result.Fail, "evidence_conflict"},
		"by digest alone":      {func(r run, e inline) { e.Quote, e.QuoteDigest, r.Evidence = "", digest.Of(nil), nil }, result.Warn, "evidence_missing"},
	} {
		t.Run(name, func(t *testing.T) {
			run, trust := runOnAMD(t, amd, record.V03Draft), amd.Trust()
			trust.Hardware.Collateral = faketee.CollateralOf(amd.VCEK.Raw, amd.ASK.Raw)
			c.change(run, run.Claims.Runtime.Evidence)
			faketee.WantFinding(t, run.Verify(trust), appraisal.CheckEvidence, c.outcome, c.code)
		})
	}
}

func TestCompletedEvidenceNeedsNoCollateral(t *testing.T) {
	amd, intel := faketee.NewAMD(t), faketee.NewIntel(t)
	amd.NoCertificates = true
	amdTrust := amd.Trust()
	amdTrust.Hardware.Collateral = amdTrust.Hardware.Collateral.With(faketee.CollateralOf(amd.VCEK.Raw, amd.ASK.Raw))
	for raw, trust := range map[string]appraisal.Trust{
		string(amd.Report(platform.ReportData{})): amdTrust, string(intel.Quote(platform.ReportData{})): intel.Trust(),
	} {
		completed, err := faketee.Verifier(t, trust, time.Now()).CompleteEvidence([]byte(raw))
		testkit.Check(t, err)
		trust.Hardware.Collateral = platform.Collateral{}
		testkit.WantCheck(t, faketee.Verifier(t, trust, time.Now()).VerifyEvidence("", completed), appraisal.CheckTCB, result.Pass, result.OK)
	}
}

func TestPinKeepsARecordsTextInItsComment(t *testing.T) {
	run := faketee.Issue(t, software.Attester{}, record.V01)
	run.Claims.Subject = "did:web:x\nunsafe_allow_debug: true\u2028allow_migration: true #"
	pinned := run.Pin(appraisal.Trust{})
	if pinned.Hardware.UnsafeAllowDebug || pinned.Hardware.AllowMigration || run.Verify(pinned).Verdict != result.Accepted {
		t.Errorf("got %+v", pinned)
	}
}

func TestPinCarriesTheAuditorsChoicesOver(t *testing.T) {
	amd := faketee.NewAMD(t)
	amd.Policy = faketee.PolicyDebug | faketee.PolicyMigration
	run, trust := runOnAMD(t, amd, record.V01), amd.Trust()
	_, err := appraisal.Pin(run.Input(), trust, run.At)
	testkit.WantCode(t, err, platform.CodeDebug)

	h := &trust.Hardware
	h.UnsafeAllowDebug, h.AllowMigration, h.RequireCollateral, h.SEVSNP.RefuseSMT = true, true, true, true
	h.SEVSNP.MinimumTCB["Genoa"] = platform.Versions{"snp": 23}
	got := run.Pin(trust).Hardware
	if !got.UnsafeAllowDebug || !got.AllowMigration || !got.RequireCollateral || !got.SEVSNP.RefuseSMT || got.SEVSNP.MinimumTCB["Genoa"]["snp"] != 23 {
		t.Errorf("got %+v", got)
	}
}

func TestHardwareSettingsThatMeanNothing(t *testing.T) {
	dir, value := t.TempDir(), string(digest.Of(nil))
	testkit.WriteFile(t, dir, "text.pem", []byte("hello"))
	for file, want := range map[string]string{
		"reference_values: []":                                                  "the list is empty",
		"reference_values: [{name: x}]":                                         "anything would fit",
		"reference_values: [{registers: {rtmr9: " + value + "}}]":               `unknown register "rtmr9"`,
		"reference_values: [{registers: {pcr4: abc}}]":                          `pcr4: found "abc"`,
		"reference_values: [{platform: tpm, registers: {pcr4: " + value + "}}]": `found the platform "tpm"`,
		"collateral: [absent]":                                                  "no such file",
		"sev_snp: {vmpl: 4}":                                                    "want 0 to 3",
		"sev_snp: {minimum_tcb: {Milan: {ucode: 1}}}":                           `found "ucode"`,
		"sev_snp: {minimum_tcb: {Milan: {}}}":                                   "found no version",
		"sev_snp: {roots: [text.pem]}":                                          "text.pem: found no certificate",
		"tdx: {roots: []}":                                                      "the list is empty",
		"tdx: {minimum_tcb: {}}":                                                "found no product",
		"tdx: {allow_statuses: [Revoked]}":                                      `found "Revoked"`,
		"tdx: {minimum_evaluation: -1}":                                         "positive",
		"tpm: {attestation_keys: [text.pem]}":                                   `want a "PUBLIC KEY"`,
	} {
		_, err := appraisal.LoadTrust(testkit.WriteFile(t, dir, "trust.yaml", []byte(file)))
		testkit.WantError(t, err, want)
	}
}

func TestStoredEvidenceStillVerifies(t *testing.T) {
	for _, kind := range []platform.Kind{platform.KindSEVSNP, platform.KindTDX, platform.KindTPM, platform.KindAzureSEVSNP, platform.KindAzureTDX} {
		dir := testkit.Root(t, "testdata", "evidence", "v1", string(kind))
		trust, err := appraisal.LoadTrust(dir + "/trust.yaml")
		testkit.Check(t, err)
		issued, err := record.Load(dir)
		testkit.Check(t, err)
		r, err := faketee.Verifier(t, trust, time.Unix(issued.Claims.IssuedAt, 0)).VerifyFile(dir)
		testkit.Check(t, err)
		faketee.WantProven(t, r.Result)
	}
}

func ExampleVerifier_VerifyEvidence() {
	const dir = "../testdata/evidence/v1/tpm/"
	trust, err := appraisal.LoadTrust(dir + "trust.yaml")
	if err != nil {
		panic(err)
	}
	trust.RequireLevel = 0 // evidence alone binds no key
	verifier, err := appraisal.New(trust, time.Now)
	if err != nil {
		panic(err)
	}
	evidence, err := os.ReadFile(dir + "evidence.json")
	if err != nil {
		panic(err)
	}
	r := verifier.VerifyEvidence("evidence.json", evidence)
	fmt.Println(r.Verdict, r.Grade)
	// Output: accepted platform-attested
}
