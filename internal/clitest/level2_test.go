package clitest

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/ledgertest"
	"github.com/trace-attest/trace/internal/swtpm"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform/tpm"
	"github.com/trace-attest/trace/policy"
)

func TestLevel2OnATPM(t *testing.T) {
	device, writeAuthority := swtpm.Start(t), withAuthority(t)
	device.Extend(t, 4, "kernel")
	claims := ledgertest.Claims(time.Now())
	bundle, err := policy.Load(testkit.Root(t, "examples", "policy"))
	testkit.Check(t, err)

	runScripts(t, "level2", func(env *testscript.Env) error {
		env.Setenv("TPM", device.Address)
		env.Setenv("WORKLOAD", string(claims.BuildProvenance.Digest))
		testkit.WriteFile(t, env.WorkDir, "workload", []byte("workload"))

		// Each run of a command makes a new key, so the library signs twice with one.
		attester, err := tpm.NewAttester(device.Open(t), nil)
		testkit.Check(t, err)
		issuer, err := agent.New(t.Context(), agent.Config{Claims: claims, Policy: bundle, Attester: attester})
		testkit.Check(t, err)
		for _, name := range []string{"earlier", "later"} {
			_, err := issuer.Issue(filepath.Join(env.WorkDir, name), strings.NewReader(`[{"tool_name":"`+name+`"}]`))
			testkit.Check(t, err)
		}
		testkit.Check(t, attester.Close())
		return writeAuthority(env)
	})
}
