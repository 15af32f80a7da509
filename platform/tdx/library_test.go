package tdx_test

import (
	"crypto/x509"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/google/go-tdx-guest/pcs"
	"github.com/google/go-tdx-guest/verify"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/faketee"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/tdx"
	"github.com/trace-attest/trace/result"
)

// A realCase is a real quote with its collateral. It answers go-tdx-guest's
// requests from memory.
type realCase struct {
	files map[string][]byte
	roots *x509.CertPool
	at    time.Time
}

func loadRealCase(t testing.TB, name string) realCase {
	c := realCase{files: map[string][]byte{}, roots: x509.NewCertPool()}
	for _, file := range strings.Fields("quote.bin intel_root.pem tcb_info.json qe_identity.json tcb_signing_chain.pem pck_crl.der pck_crl_chain.pem root_crl.der") {
		c.files[file] = testkit.Vector(t, "tdx", name, file)
	}
	c.roots.AppendCertsFromPEM(c.files["intel_root.pem"])
	var err error
	c.at, err = time.Parse(time.RFC3339, testkit.JSON(t, string(testkit.Vector(t, "tdx", name, "expected.json"))).Get("observed", "verify_at").Text())
	testkit.Check(t, err)
	return c
}

func (c realCase) Get(address string) (map[string][]string, []byte, error) {
	chain := func(name string) []string { return []string{url.QueryEscape(string(c.files[name]))} }
	header := map[string][]string{
		pcs.TcbInfoIssuerChainPhrase: chain("tcb_signing_chain.pem"), pcs.SgxQeIdentityIssuerChainPhrase: chain("tcb_signing_chain.pem"),
		pcs.SgxPckCrlIssuerChainPhrase: chain("pck_crl_chain.pem"),
	}
	for part, file := range map[string]string{"/tcb?": "tcb_info.json", "/qe/": "qe_identity.json", "/pckcrl": "pck_crl.der", "RootCA": "root_crl.der"} {
		if strings.Contains(address, part) {
			return header, c.files[file], nil
		}
	}
	return nil, nil, fmt.Errorf("nothing is stored for %s", address)
}

func (c realCase) byLibrary(quote []byte) error {
	return verify.RawTdxQuote(quote, &verify.Options{
		GetCollateral: true, CheckRevocations: true, Getter: c, TrustedRoots: c.roots,
		Now: &verify.TimeSet{PckCertChain: c.at, TcbInfo: c.at, QeIdentity: c.at, PckCrl: c.at, RootCaCrl: c.at},
	})
}

func (c realCase) collateral() [][]byte {
	return [][]byte{c.files["tcb_info.json"], c.files["qe_identity.json"], c.files["tcb_signing_chain.pem"], c.files["pck_crl.der"], c.files["root_crl.der"]}
}

func TestWePassNothingThatTheLibraryRefuses(t *testing.T) {
	for _, name := range []string{"v4-uptodate", "v5-uptodate", "v4-debug-outofdate", "v5-no-tcb-level"} {
		c := loadRealCase(t, name)
		v := tdx.NewVerifier(tdx.Trust{}, platform.Rules{Collateral: faketee.CollateralOf(c.collateral()...)})
		passes := func(quote []byte) bool {
			found, err := v.Verify(&platform.Evidence{Report: quote}, c.at)
			return err == nil && found.TCB.Result == result.Pass
		}
		quote := c.files["quote.bin"]
		if err := c.byLibrary(quote); passes(quote) != (err == nil) {
			t.Errorf("%s: we differ from the library's %v", name, err)
		}
		for at := 0; at < len(quote); at += 17 {
			if quote[at] ^= 4; passes(quote) && c.byLibrary(quote) != nil {
				t.Errorf("%s: byte %d was changed, and only the library minds", name, at)
			}
			quote[at] ^= 4
		}
	}
}

// BenchmarkGoalKnownTDXMachine compares all of VerifyEvidence, for a real quote
// that brings its collateral, with go-tdx-guest's full check. Quotes are never
// cached, only machines.
func BenchmarkGoalKnownTDXMachine(b *testing.B) {
	c := loadRealCase(b, "v4-uptodate")
	evidence, err := platform.Evidence{Kind: platform.KindTDX, Report: c.files["quote.bin"], Collateral: c.collateral()}.Encode()
	testkit.Check(b, err)
	v := faketee.Verifier(b, appraisal.Trust{}, c.at)
	testkit.AtMost(b, 0.25,
		func() { testkit.Check(b, c.byLibrary(c.files["quote.bin"])) },
		func() { testkit.WantCheck(b, v.VerifyEvidence("", evidence), tcb, result.Pass, result.OK) })
}
