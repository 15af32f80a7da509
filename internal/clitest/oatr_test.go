package clitest

import (
	"strconv"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/trace-attest/trace/internal/swtpm"
)

func TestOATR(t *testing.T) {
	runScripts(t, "oatr", func(env *testscript.Env) error {
		for name, offset := range map[string]time.Duration{"IN_30_MINUTES": 30 * time.Minute, "IN_2_HOURS": 2 * time.Hour} {
			env.Setenv(name, strconv.FormatInt(time.Now().Add(offset).Unix(), 10))
		}
		env.Setenv("NOW", time.Now().UTC().Format(time.RFC3339))
		return nil
	})
}

func TestOATRVectors(t *testing.T) { runScripts(t, "oatr-vectors", withVectors(t)) }

func TestOATRKeyInATPM(t *testing.T) {
	own, other := swtpm.Start(t), swtpm.Start(t)
	runScripts(t, "oatr-tpm", func(env *testscript.Env) error {
		env.Setenv("TPM", own.Address)
		env.Setenv("OTHER_TPM", other.Address)
		return nil
	})
}
