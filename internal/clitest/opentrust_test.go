package clitest

import (
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	ot "github.com/trace-attest/trace/internal/opentrusttest"
	"github.com/trace-attest/trace/internal/testkit"
)

// TestOpenTrust gives each script the examples as $OT, a registry and a node on
// loopback, and in now/ what that registry has just signed.
func TestOpenTrust(t *testing.T) {
	issuer, registry, now := ot.NewIssuer(t, "registry"), ot.NewRegistry(t), time.Now()
	files := map[string][]byte{
		"keys.json":     issuer.KeyFile(),
		"passport.json": issuer.Passport(),
		"needy.json":    issuer.Passport(ot.Needs("helper")),
		"helper.json":   issuer.Passport(ot.Named("helper")),
		"clean.json":    issuer.List(1, now),
		"revoking.json": issuer.List(2, now, ot.Revokes(ot.Slug, now), `"operator_keys":[{"key_id":"example-org-2026-v1"}]`),
	}
	registry.Put(ot.KeysPath, files["keys.json"])
	registry.Put(ot.ListPath, files["clean.json"])
	registry.Put(ot.PassportsPath+ot.Slug, files["passport.json"])
	node := ot.NewNode(t, ot.Base(ot.Transfer(ot.Token, ot.Payer, ot.Wallet, 50_000)))
	examples := testkit.Root(t, "examples", "opentrust")
	runScripts(t, "opentrust", func(env *testscript.Env) error {
		for name, data := range files {
			testkit.WriteFile(t, env.WorkDir, "now/"+name, data)
		}
		env.Vars = append(env.Vars, "OT="+examples, "NOON="+ot.Stamp(ot.Noon()), "REGISTRY="+registry.URL, "NODE="+node, "HASH="+ot.Hash, "TOKEN="+ot.Token)
		return nil
	})
}

func TestOpenTrustVectors(t *testing.T) { runScripts(t, "opentrust-vectors", withVectors(t)) }
