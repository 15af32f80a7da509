package issuerkey

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/swtpm"
	"github.com/trace-attest/trace/internal/testkit"
)

func sample(t testing.TB, name string) []byte {
	return testkit.ReadFile(t, testkit.Root(t, "testdata", "oatr-issuer-key", "v1", name))
}

func TestStoredSamplesOpen(t *testing.T) {
	for name, algorithm := range map[string]string{"file.json": "Ed25519", "tpm.json": "ECDSA-P256"} {
		for _, saved := range testkit.Encodings(sample(t, name)) {
			file, err := Load(testkit.WriteFile(t, t.TempDir(), name, saved))
			testkit.Check(t, err)
			listing, err := file.Listing()
			testkit.Check(t, err)
			signer, err := file.Signer()
			testkit.Check(t, err)
			if listing.Algorithm != algorithm || listing.ID != signer.Key.Public().String() || signer.IssuerID != "sample" {
				t.Errorf("%s: got %+v", name, listing)
			}
		}
	}
}

func TestDamagedFiles(t *testing.T) {
	for _, c := range [][3]string{
		{`"version": 1`, `"version": 2`, "upgrade it"},
		{`"kid"`, `"kidd"`, "unknown member"},
		{`"sample"`, `""`, "an issuer id"},
		{`3600`, `0`, "lifetime"},
		{`"kid"`, `"tpm": {}, "kid"`, "exactly one"},
		{`}`, ``, "no intact issuer key file"},
	} {
		_, err := parse(bytes.Replace(sample(t, "file.json"), []byte(c[0]), []byte(c[1]), 1))
		testkit.WantError(t, err, c[2])
	}
}

func TestATPMKeySignsAfterReloadingAndLeavesNothingLoaded(t *testing.T) {
	tpm, path := swtpm.Start(t), filepath.Join(t.TempDir(), "issuer.key")
	made := File{IssuerID: "acme", IssuedAt: time.Now(), ExpiresAt: time.Now().Add(time.Hour), MaxLifetime: 60}
	testkit.Check(t, made.GenerateInTPM(tpm.Address))
	testkit.Check(t, made.Create(path))
	file, err := Load(path)
	testkit.Check(t, err)
	signer, err := file.Signer()
	testkit.Check(t, err)
	for i := range 5 { // more than a TPM has room for
		message := []byte(strings.Repeat("m", i))
		signature, err := signer.Key.Sign(message)
		testkit.Check(t, err)
		testkit.Check(t, signer.Key.Public().Verify(message, signature))
	}
	file.TPM.Wrapped[10] ^= 1
	_, err = signer.Key.Sign(nil)
	testkit.WantError(t, err, "does not take the key")
	if n := tpm.Loaded(t); n != 0 {
		t.Errorf("%d objects are left in the TPM", n)
	}
}

func FuzzKeyFile(f *testing.F) {
	f.Add(sample(f, "file.json"))
	f.Add(sample(f, "tpm.json"))
	f.Fuzz(func(t *testing.T, data []byte) {
		// It never signs, so no address in the file is opened.
		if file, err := parse(data); err == nil {
			_, err = file.Signer()
			testkit.Check(t, err)
		}
	})
}
