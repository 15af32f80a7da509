package platform_test

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/trace-attest/trace/internal/faketee"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
)

func sample(t testing.TB, kind platform.Kind) []byte {
	return testkit.ReadFile(t, testkit.Root(t, "testdata", "evidence", "v1", string(kind), "evidence.json"))
}

func parse(t testing.TB, data []byte) *platform.Evidence {
	evidence, err := platform.ParseEvidence(data)
	testkit.Check(t, err)
	return evidence
}

func TestEvidenceAsPeopleSaveIt(t *testing.T) {
	for _, kind := range []platform.Kind{platform.KindSEVSNP, platform.KindTDX, platform.KindTPM} {
		whole := parse(t, sample(t, kind))
		raw := whole.Report
		if kind == platform.KindTPM {
			raw = slices.Concat(whole.TPM.Quote, whole.TPM.Signature)
		}
		bare := parse(t, raw)
		if bare.Kind != kind || !bytes.Equal(bare.Report, whole.Report) || kind == platform.KindTPM && !bytes.Equal(bare.TPM.Quote, whole.TPM.Quote) {
			t.Errorf("%s: got %+v", kind, bare)
		}
		wrapped := bytes.Join(slices.Collect(slices.Chunk([]byte(base64.StdEncoding.EncodeToString(raw)), 76)), []byte("\r\n"))
		for text, want := range map[string]*platform.Evidence{
			string(sample(t, kind)): whole, hex.EncodeToString(raw) + "\n": bare, "0x" + strings.ToUpper(hex.EncodeToString(raw)): bare,
			string(wrapped): bare, "\n" + base64.RawURLEncoding.EncodeToString(raw): bare,
		} {
			for encoding, data := range testkit.Encodings([]byte(text)) {
				if !reflect.DeepEqual(parse(t, data), want) {
					t.Errorf("%s in %s, from %.8q: it reads differently", kind, encoding, text)
				}
			}
		}
	}
}

func TestWhatIsNoEvidence(t *testing.T) {
	const tdx = `{"version":1,"kind":"tdx","report":"AA==",`
	for data, want := range map[string]string{
		"":                            "found no evidence.json",
		"hello, world":                "found no evidence.json",
		"HCLA and more":               "Azure HCL report",
		"\xffTCG\x80\x18":             "cut short",
		`{"eat_profile":"x"}`:         "no evidence.json",
		`{"version":2,"kind":"tdx"}`:  "upgrade",
		`{"version":1,"kind":"sgx"}`:  `found the kind "sgx"`,
		`{"version":1,"kind":"tpm"}`:  "wants [tpm]",
		tdx + `"tpm":{}}`:             "wants [report]",
		tdx + `"Report":"AA=="}`:      "unknown member",
		tdx + `"report":"AA=="}`:      "report",
		tdx + `"report_data":"AA=="}`: "want 64",
		tdx + `"collateral":[""` + strings.Repeat(`,""`, limits.EvidenceItems) + `]}`: "the limit is 64",
		tdx + `"event_log":"` + strings.Repeat("AAAA", limits.EventLog/3+1) + `"}`:    "limit of 2 MiB",
		`{"version":1,"kind":"sev-snp","report":"AA==","event_log":"AA=="}`:           "no register",
		strings.Repeat(" ", limits.Evidence+1):                                        "limit of 4 MiB",
		string(parse(t, sample(t, platform.KindTPM)).TPM.Quote):                       "join the two files",
	} {
		_, err := platform.ParseEvidence([]byte(data))
		testkit.WantError(t, err, want)
		testkit.WantCode(t, err, platform.CodeMalformed)
	}
}

func TestCollateralIsKnownByContent(t *testing.T) {
	dir, intel := t.TempDir(), faketee.NewIntel(t)
	for encoding, chain := range testkit.Encodings(bytes.ReplaceAll(append(intel.CA.PEM(), intel.Root.PEM()...), []byte("\n"), []byte("\r\n"))) {
		testkit.WriteFile(t, dir, encoding+".json", chain)
		testkit.WriteFile(t, dir, encoding+".pem", testkit.Encodings(intel.TCBInfo())[encoding])
	}
	for name, data := range map[string][]byte{
		"crl": intel.CA.CRL(intel.Issued), "readme.txt": []byte("hello"), "other.json": []byte("{}"), "empty": nil,
		"below/ca.der": intel.CA.Raw, "huge.pem": append(intel.CA.PEM(), make([]byte, limits.Collateral)...),
	} {
		testkit.WriteFile(t, dir, name, data)
	}
	var c platform.Collateral
	testkit.Check(t, c.AddFolder(dir))
	if len(c.Certificates) != 10 || len(c.Documents) != 5 || len(c.CRLs) != 1 {
		t.Errorf("got %d certificates, %d documents and %d CRLs", len(c.Certificates), len(c.Documents), len(c.CRLs))
	}
	testkit.WantError(t, c.AddFolder(filepath.Join(dir, "crl")), "name the folder")
	if err := c.AddFolder(filepath.Join(dir, "absent")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v", err)
	}
	for i := range limits.CollateralFolder / limits.Collateral {
		padding := bytes.Repeat([]byte("x"), limits.Collateral-len(intel.CA.PEM()))
		testkit.WriteFile(t, dir, "large"+string(rune('a'+i)), append(intel.CA.PEM(), padding...))
	}
	testkit.WantError(t, c.AddFolder(dir), "limit of 16 MiB")
}

func FuzzParseEvidence(f *testing.F) {
	tpm := parse(f, sample(f, platform.KindTPM)).TPM
	for _, seed := range []string{
		string(sample(f, platform.KindTPM)), string(tpm.Quote) + string(tpm.Signature), "0400020081", "AgAAAAA=", `{"version":1,"kind":"tdx","report":"AA=="}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		evidence, err := platform.ParseEvidence(data)
		if err != nil {
			return
		}
		encoded, err := evidence.Encode()
		testkit.Check(t, err)
		if again, err := parse(t, encoded).Encode(); err != nil || !bytes.Equal(again, encoded) {
			t.Errorf("it does not survive being written: %v", err)
		}
	})
}

func FuzzCollateral(f *testing.F) {
	for _, file := range faketee.NewIntel(f).Collateral() {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var c platform.Collateral
		if found := c.Add(data); found != (len(c.Files()) > 0) || len(faketee.CollateralOf(c.Files()...).Files()) != len(c.Files()) {
			t.Errorf("Add says %t, and holds %d files", found, len(c.Files()))
		}
	})
}
