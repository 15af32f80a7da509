package oatr_test

import (
	"crypto/ed25519"
	"fmt"
	"strings"
	"testing"

	"github.com/trace-attest/trace/internal/jwt"
	"github.com/trace-attest/trace/internal/testkit"
)

// BenchmarkGoalOATRToken compares the whole protocol with a bare Ed25519 check
// of the same token's bytes.
func BenchmarkGoalOATRToken(b *testing.B) {
	for _, issuers := range []int{10, 100_000} {
		b.Run(fmt.Sprintf("%d-issuers", issuers), func(b *testing.B) {
			w := newWorld(b)
			var others strings.Builder
			for i := range issuers - 1 {
				others.WriteString(w.entry(fmt.Sprint("issuer-", i)) + ",")
			}
			w.edit(&w.manifest, `entries":[`, `entries":[`+others.String())
			w.want.Nonce, w.want.EnforceLifetime = "n-1", true
			registry, token := w.open(), w.token()
			parsed, err := jwt.Parse(token)
			testkit.Check(b, err)
			public, signed := w.issuer.Public().Raw(), []byte(parsed.Signed)
			testkit.AtMost(b, 1.25, func() {
				if !ed25519.Verify(public, signed, parsed.Signature) {
					b.Fatal("the signature does not verify")
				}
			}, func() {
				if _, err := registry.Verify(token, w.want, w.now); err != nil {
					b.Fatal(err)
				}
			})
		})
	}
}

func BenchmarkVerify(b *testing.B) {
	w := newWorld(b)
	registry, token := w.open(), w.token()
	b.ReportAllocs()
	for b.Loop() {
		if _, err := registry.Verify(token, w.want, w.now); err != nil {
			b.Fatal(err)
		}
	}
}
