package clitest

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
)

// withOAPKey puts a new signing key into each script's folder, as key.pem.
func withOAPKey(t *testing.T) func(*testscript.Env) error {
	return func(env *testscript.Env) error {
		pem, err := testkit.Key(t, keys.EdDSA).PrivatePEM()
		testkit.WriteFile(t, env.WorkDir, "key.pem", pem)
		return err
	}
}

func TestOAP(t *testing.T)        { runScripts(t, "oap", withOAPKey(t)) }
func TestOAPVectors(t *testing.T) { runScripts(t, "oap-vectors", withVectors(t)) }
