package appraisal_test

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/faketee"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/azure"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// A hardwareCase is a folder of evidence from real hardware, with the outcome
// and values that were noted for it.
type hardwareCase struct {
	dir      string
	expected strictjson.Value
	evidence platform.Evidence
	trust    appraisal.Trust
	at       time.Time
}

// file returns the first of the named files that the case has, or nil.
func (c *hardwareCase) file(names ...string) []byte {
	for _, name := range names {
		if data, err := os.ReadFile(filepath.Join(c.dir, name)); err == nil {
			return data
		}
	}
	return nil
}

func (c *hardwareCase) observed(name string) string {
	o := c.expected.Get("observed")
	return cmp.Or(o.Get(name).Text(), o.Get("snp", name).Text(), o.Get("tdx", name).Text(), o.Get("tpm_quote", name).Text())
}

func loadHardwareCase(t *testing.T, name string) *hardwareCase {
	c := &hardwareCase{dir: testkit.VectorPath(t, name)}
	c.expected = testkit.JSON(t, string(c.file("expected.json")))
	c.at, _ = time.Parse(time.RFC3339, cmp.Or(c.observed("verify_at"), "2026-06-01T00:00:00Z"))
	testkit.Check(t, c.trust.Hardware.Collateral.AddFolder(c.dir))
	testkit.Check(t, c.trust.Hardware.AddMeasurement(cmp.Or(c.observed("measurement"), c.observed("pcr_digest"))))
	e := platform.Evidence{
		Kind: platform.Kind(filepath.Dir(name)), Report: c.file("report.bin", "quote.bin"),
		RuntimeClaims: c.file("runtime_data.json"), EventLog: c.file("ccel_data.bin", "event_log.bin"),
	}
	if e.Kind == "azure" {
		e.Kind = platform.KindAzureSEVSNP
	}
	if raw := c.file("hcl_report.bin"); raw != nil {
		hcl, err := azure.ParseHCLReport(raw)
		testkit.Check(t, err)
		if e.Kind, e.RuntimeClaims = hcl.Kind, hcl.Claims; e.Report == nil {
			e.Report = hcl.Hardware
		}
	}
	if quote := c.file("tpm_quote.msg"); quote != nil {
		e.TPM = &platform.TPMQuote{Quote: quote, Signature: c.file("tpm_quote.sig"), PCRs: map[int]digest.Digest{}}
		for value := range slices.Chunk(c.file("pcrs_sha256.bin"), 32) {
			e.TPM.PCRs[len(e.TPM.PCRs)] = digest.FromSum(value)
		}
		if ak, _ := pem.Decode(c.file("ak.pem")); ak != nil {
			e.TPM.AK = ak.Bytes
		}
	}
	c.evidence = e
	return c
}

func (c *hardwareCase) verify(t *testing.T) result.Result {
	data, err := c.evidence.Encode()
	testkit.Check(t, err)
	return faketee.Verifier(t, c.trust, c.at).VerifyEvidence(c.dir, data)
}

func TestRealHardware(t *testing.T) {
	// What is amiss in each case. None has AMD's CRL.
	const ok, noCollateral, na = result.OK, platform.CodeCollateralMissing, result.NotApplicable
	want := map[string][3]result.Code{ // evidence, tcb and platform-state
		"sev-snp/genoa-v3":          {ok, noCollateral, ok},
		"sev-snp/genoa-v5-model-a0": {ok, noCollateral, ok},
		"sev-snp/milan-v2":          {ok, noCollateral, ok},
		"sev-snp/milan-v2-debug":    {ok, noCollateral, platform.CodeDebug},
		"sev-snp/milan-v3-vlek":     {ok, noCollateral, ok},
		"sev-snp/turin-v5":          {ok, noCollateral, ok},
		"tdx/v4-debug-outofdate":    {ok, platform.CodeTCBOutOfDate, platform.CodeDebug},
		"tdx/v4-gcp-ccel":           {ok, noCollateral, ok},
		"tdx/v4-uptodate":           {ok, ok, ok},
		"tdx/v5-no-tcb-level":       {ok, platform.CodeTCBUnknown, ok},
		"tdx/v5-uptodate":           {ok, ok, ok},
		"tpm/azure-uncertified-ak":  {platform.CodeAKUntrusted, platform.CodeAKUntrusted, platform.CodeAKUntrusted},
		"tpm/gce-cos85-ak-cert":     {ok, na, na},
		"azure/snp-milan-cmcp":      {ok, noCollateral, ok},
		"azure/snp-milan-user-data": {ok, noCollateral, ok},
		"azure/tdx-uptodate":        {ok, ok, ok},
	}
	for name, codes := range want {
		t.Run(name, func(t *testing.T) {
			c := loadHardwareCase(t, name)
			r, outcome := c.verify(t), c.expected.Get("outcome").Text()
			got := [3]result.Code{r.Check(appraisal.CheckEvidence).Code, r.Check(appraisal.CheckTCB).Code, r.Check(appraisal.CheckPlatformState).Code}
			if got != codes || (r.Verdict == result.Rejected) != (outcome == "reject") || r.Verdict == result.Unproven {
				t.Errorf("want %s with %v, got %+v", outcome, codes, r)
			}
			if signed := cmp.Or(c.observed("extra_data"), c.observed("report_data")); got[0] == ok && r.About[len(r.About)-1].Value != signed {
				t.Errorf("got %+v, want the report data %s", r.About, signed)
			}
			if outcome == "policy-dependent" {
				c.trust.Hardware.RequireCollateral = true
				testkit.WantOnlyFailure(t, c.verify(t), appraisal.CheckTCB, noCollateral)
			}
			if c.evidence.TPM != nil {
				c.evidence.TPM.Signature[100]++
			} else {
				c.evidence.Report[0xa0]++
			}
			testkit.WantOnlyFailure(t, c.verify(t), appraisal.CheckEvidence, platform.CodeSignatureInvalid)
		})
	}
}

func TestRealEventLogs(t *testing.T) {
	for name, register := range map[string]string{"tdx/v4-gcp-ccel": "rtmr2", "tpm/gce-cos85-ak-cert": "pcr8"} {
		c := loadHardwareCase(t, name)
		if check := c.verify(t).Check(appraisal.CheckMeasurement); !strings.HasSuffix(check.Detail, "events replayed") {
			t.Errorf("%s: got %+v", name, check)
		}
		// The digests of an event lie just before its text.
		event := bytes.LastIndex(c.evidence.EventLog, []byte("grub_cmd"))
		for _, before := range []int{10, 60} {
			c.evidence.EventLog[event-before]++
		}
		if check := c.verify(t).Check(appraisal.CheckMeasurement); check.Code != platform.CodeEventLogMismatch || !strings.HasSuffix(check.Detail, register) {
			t.Errorf("%s: got %+v", name, check)
		}
	}
}

func TestRealAttestationKeys(t *testing.T) {
	uncertified := loadHardwareCase(t, "tpm/azure-uncertified-ak")
	ak, err := x509.ParsePKIXPublicKey(uncertified.evidence.TPM.AK)
	testkit.Check(t, err)
	certified := loadHardwareCase(t, "tpm/gce-cos85-ak-cert")
	uncertified.trust.Hardware.TPM.AKs, certified.trust.Hardware.TPM.AKs = []crypto.PublicKey{ak}, []crypto.PublicKey{ak}
	testkit.WantCheck(t, uncertified.verify(t), appraisal.CheckEvidence, result.Pass, result.OK)
	// Once the auditor has pinned a machine, Google's word for another is not enough.
	testkit.WantCheck(t, certified.verify(t), appraisal.CheckEvidence, result.Warn, platform.CodeAKUntrusted)
}

func TestRealRecordOnTDX(t *testing.T) {
	signed := testkit.Vector(t, "trace", "records", "gcp-tdx-key-bound.json")
	opened, err := record.Open(signed)
	testkit.Check(t, err)
	copied, err := record.Sign(opened.Claims, testkit.Key(t, keys.EdDSA), record.JSON)
	testkit.Check(t, err)
	verifier := faketee.Verifier(t, appraisal.Trust{}, time.Unix(opened.Claims.IssuedAt, 0))
	if r := verifier.Verify(appraisal.Input{Record: signed}); r.Grade != result.Attested || r.Level != 1 || r.Verdict != result.Unproven {
		t.Errorf("the record: got %+v", r.Result)
	}
	if r := verifier.Verify(appraisal.Input{Record: copied}); r.Grade != result.PlatformAttested || r.Level != 0 {
		t.Errorf("its quote under another key: got %+v", r.Result)
	}
}
