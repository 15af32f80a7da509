package oap_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oap"
)

// messagePack allows so many messages a day.
type messagePack struct{}

func (messagePack) Info() oap.PackInfo {
	return oap.PackInfo{ID: "example.message.v1", Capabilities: []string{"messaging.send"}, MinAssurance: oap.L1}
}

func (messagePack) CheckContext(json.RawMessage) error { return nil }

func (messagePack) Evaluate(action oap.Action) (oap.Usage, error) {
	var limits struct {
		PerDay int64 `json:"msgs_per_day"`
	}
	err := json.Unmarshal(action.Limits, &limits)
	return oap.Usage{Unit: "messages", Amount: 1, DailyCap: limits.PerDay}, err
}

// Decide under a pack of your own, and check each decision as a relying party.
func Example() {
	dir, dirErr := os.MkdirTemp("", "oap")
	defer func() { _ = os.RemoveAll(dir) }()
	state, stateErr := oap.OpenState(dir)
	signer, keyErr := keys.Generate(keys.EdDSA)
	now := time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)
	decider, deciderErr := oap.NewDecider(oap.Config{
		Signer: signer, KeyID: "oap:registry:2026-01", State: state,
		Packs: append(oap.Packs(), messagePack{}), Now: func() time.Time { return now },
	})
	passport, passportErr := oap.ParsePassport([]byte(`{
		"passport_id": "7c1f0b52-3d6e-4a89-9b40-5e2d8c6a17f3", "kind": "template", "spec_version": "oap/1.0",
		"owner_id": "org_example", "owner_type": "org", "assurance_level": "L1", "status": "active",
		"capabilities": [{"id": "messaging.send"}], "limits": {"messaging.send": {"msgs_per_day": 1}},
		"regions": ["EU"], "created_at": "2026-01-05T09:00:00Z", "updated_at": "2026-01-05T09:00:00Z", "version": "1.0.0"}`))
	if err := cmp.Or(dirErr, stateErr, keyErr, deciderErr, passportErr); err != nil {
		log.Panic(err)
	}

	trusted := oap.KeySet{"oap:registry:2026-01": {Public: signer.Public()}}
	for range 2 {
		decision, err := decider.Decide(oap.Request{Pack: "example.message.v1", Passport: passport, Context: []byte(`{}`)})
		if err != nil {
			log.Panic(err)
		}
		r := oap.CheckDecision(decision.Bytes(), trusted, passport, now)
		fmt.Println(r.Verdict, "-", r.Summary)
	}
	// Output:
	// accepted - Authentic, and it allows an action under this pack.
	// rejected - An authentic denial: oap.limit_exceeded.
}
