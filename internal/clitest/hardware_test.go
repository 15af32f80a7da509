package clitest

import (
	"encoding/hex"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/trace-attest/trace/internal/faketee"
	"github.com/trace-attest/trace/internal/swtpm"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
)

// TestTPM names two TPMs as $TPM and $OTHER_TPM.
func TestTPM(t *testing.T) {
	first, second := swtpm.Start(t), swtpm.Start(t)
	runScripts(t, "tpm", func(env *testscript.Env) error {
		env.Setenv("TPM", first.Address)
		env.Setenv("OTHER_TPM", second.Address)
		return nil
	})
}

func TestHardwareVectors(t *testing.T) { runScripts(t, "hardware-vectors", withVectors(t)) }

// TestCollateralFetch plays both vendors' services at $VENDOR.
func TestCollateralFetch(t *testing.T) {
	amd, intel, mux := faketee.NewAMD(t), faketee.NewIntel(t), http.NewServeMux()
	answers := map[string][]byte{
		"/vcek/v1/Milan/crl": amd.Root.CRL(time.Now().Add(-time.Minute)),
		fmt.Sprintf("/vcek/v1/Milan/%x?blSPL=3&teeSPL=0&snpSPL=20&ucodeSPL=200", amd.ChipID): amd.VCEK.Raw,
		"/tdx/certification/v4/tcb?fmspc=" + faketee.FMSPC:                                   intel.TCBInfo(),
		"/tdx/certification/v4/qe/identity":                                                  intel.QEIdentity(),
		"/sgx/certification/v4/pckcrl?ca=platform&encoding=der":                              intel.CA.CRL(intel.Issued),
		"/sgx/certification/v4/rootcacrl":                                                    hex.AppendEncode(nil, intel.Root.CRL(intel.Issued)),
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		answer, known := answers[r.RequestURI]
		if !known {
			http.NotFound(w, r)
			return
		}
		if r.URL.Query().Has("blSPL") { // a second request for it would be a waste
			delete(answers, r.RequestURI)
		}
		for _, header := range []string{"TCB-Info-Issuer-Chain", "SGX-Enclave-Identity-Issuer-Chain"} {
			w.Header().Set(header, url.PathEscape(string(intel.TCBSigner.PEM())+string(intel.Root.PEM())))
		}
		_, _ = w.Write(answer)
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	runScripts(t, "collateral", func(env *testscript.Env) error {
		env.Setenv("VENDOR", server.URL)
		for name, data := range map[string][]byte{
			"report.bin": amd.Report(platform.ReportData{}), "amd.pem": amd.Root.PEM(), "amd/ask.pem": amd.ASK.PEM(),
			"quote.bin": intel.Quote(platform.ReportData{}), "intel.pem": intel.Root.PEM(),
		} {
			testkit.WriteFile(t, env.WorkDir, name, data)
		}
		return nil
	})
}
