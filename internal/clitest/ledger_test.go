package clitest

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
)

func TestLedger(t *testing.T) { runScripts(t, "ledger", withAuthority(t)) }

// withAuthority is a setup that writes a new key as authority.pem and authority.pub.
func withAuthority(t *testing.T) func(*testscript.Env) error {
	authority := testkit.Key(t, keys.EdDSA)
	private, err := authority.PrivatePEM()
	testkit.Check(t, err)
	return func(env *testscript.Env) error {
		testkit.WriteFile(t, env.WorkDir, "authority.pem", private)
		testkit.WriteFile(t, env.WorkDir, "authority.pub", authority.Public().PEM())
		return nil
	}
}
