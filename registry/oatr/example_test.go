package oatr_test

import (
	"encoding/json"
	"fmt"
	"log"
	"time"

	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oatr"
	"github.com/trace-attest/trace/result"
)

func Example() {
	now := time.Now()

	// The issuer makes a key and an entry.
	signer := oatr.Signer{IssuerID: "acme-runtime", KeyID: "2026", Key: must(keys.Generate(keys.EdDSA))}
	entry := must(json.Marshal(oatr.Entry{
		IssuerID: signer.IssuerID, DisplayName: "Acme", Website: "https://acme.example", SecurityContact: "security@acme.example",
		Status: oatr.Active, AddedAt: now, LastVerified: now,
		Keys: []oatr.Key{must(oatr.NewKey(signer.KeyID, signer.Key.Public(), now, now.AddDate(1, 0, 0)))},
	}))

	// A registry lists it, and the service pins that registry's root keys.
	publisher := oatr.Publisher{RegistryID: "private", Root: must(keys.Generate(keys.EdDSA))}
	files := must(publisher.Publish([][]byte{entry}, now, time.Hour))
	roots := must(oatr.ParseRootKeys(must(publisher.RootKeys(now))))
	registry := must(oatr.Open(files, roots))

	token := must(signer.Mint(oatr.Claims{
		Subject: "agent-7", Audience: "https://api.example.org", Scope: []string{"read:orders"},
		IssuedAt: now.Unix(), ExpiresAt: now.Add(time.Minute).Unix(),
	}))
	agent := must(registry.Verify(token, oatr.Expect{Audience: "https://api.example.org"}, now))
	fmt.Println(agent.Issuer, agent.Subject, agent.Scope)

	_, err := registry.Verify(token, oatr.Expect{Audience: "https://other.example.org"}, now)
	fmt.Println(result.CodeOf(err))
	// Output:
	// acme-runtime agent-7 [read:orders]
	// oatr_audience_mismatch
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
