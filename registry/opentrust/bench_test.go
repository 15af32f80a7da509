package opentrust_test

import (
	"crypto/ed25519"
	"fmt"
	"strings"
	"testing"

	ot "github.com/trace-attest/trace/internal/opentrusttest"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/opentrust"
)

// BenchmarkGoalPassport goes from a real passport's bytes to its checks,
// against one bare Ed25519 check of a hash's text.
func BenchmarkGoalPassport(b *testing.B) {
	data := testkit.Vector(b, "opentrust", "generated", "passport-with-transport.json")
	keys, err := opentrust.LoadKeys(testkit.VectorPath(b, "opentrust", "generated", "keys.json"))
	testkit.Check(b, err)
	public, private, err := ed25519.GenerateKey(nil)
	testkit.Check(b, err)
	message := []byte("sha256:" + strings.Repeat("0", 64))
	signature, at := ed25519.Sign(private, message), vectorTime()
	testkit.AtMost(b, 2, func() { ed25519.Verify(public, message, signature) }, func() {
		p, err := opentrust.OpenPassport(data, keys, opentrust.Variants{}, at)
		if err != nil {
			b.Fatal(err)
		}
		opentrust.Rules{}.Assess(opentrust.Tool{Passport: p}, at)
	})
}

func revocations(count int) string {
	entries := make([]string, count)
	for i := range entries {
		entries[i] = fmt.Sprintf(`{"slug":"tool-%d","version":"1.0.0","revoked_at":"2026-05-01T00:00:00Z","reason":"other"}`, i)
	}
	return `"passports":[` + strings.Join(entries, ",") + `]`
}

// BenchmarkGoalRevocationLookup looks a tool up among 100,000 revocations,
// against the same among 100.
func BenchmarkGoalRevocationLookup(b *testing.B) {
	registry := ot.NewIssuer(b, "registry")
	lookUp := func(count int) func() {
		list := registry.OpenedList(ot.Noon(), revocations(count))
		return func() {
			for range 100 {
				_, first := list.Passport(ot.Slug, "1.2.0")
				if _, second := list.Passport("tool-99", "1.0.0"); first || !second {
					b.Fatal("wrong answer")
				}
			}
		}
	}
	testkit.AtMost(b, 1.5, lookUp(100), lookUp(100_000))
}

func BenchmarkOpenListOf100000(b *testing.B) {
	registry := ot.NewIssuer(b, "registry")
	data, keys := registry.List(1, ot.Noon(), revocations(100_000)), registry.Keys()
	b.ReportAllocs()
	for b.Loop() {
		_, err := opentrust.OpenList(data, keys, ot.Noon())
		testkit.Check(b, err)
	}
}
