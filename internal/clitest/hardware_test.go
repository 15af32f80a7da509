package clitest

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/trace-attest/trace/internal/swtpm"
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
