package oap

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
)

// DefaultLifetime is the default of Config.Lifetime, as upstream's packs have it.
const DefaultLifetime = time.Minute

// Config is what a Decider is made from.
type Config struct {
	// Signer is an Ed25519 key. KeyID is "oap:registry:ID" or "oap:owner:DOMAIN:ID".
	Signer *keys.Signer
	KeyID  string
	State  *State
	// Packs defaults to Packs(). To add your own, append to that.
	Packs []Pack
	// Lifetime is how long a decision may be used, in whole seconds.
	Lifetime time.Duration
	// Now defaults to time.Now.
	Now func() time.Time
}

// A Decider evaluates requests and signs its decisions. It is safe for
// concurrent use.
type Decider struct{ config Config }

// A Request asks whether a passport allows an action.
type Request struct {
	// Pack is a pack's id or alias.
	Pack     string
	Passport *Passport
	// Context is the JSON object that describes the action.
	Context []byte
	// Token asks for a decision_token, which only an allowed action gets.
	Token bool
	// Call, if set, is signed into the decision.
	Call *Call
}

// NewDecider checks a Config.
func NewDecider(config Config) (*Decider, error) {
	config.Lifetime = cmp.Or(config.Lifetime, DefaultLifetime)
	if config.Packs == nil {
		config.Packs = Packs()
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	switch lifetime := config.Lifetime; {
	case config.Signer == nil || config.State == nil:
		return nil, errors.New("a decider needs a Signer and a State")
	case lifetime < 0 || lifetime > limits.OAPLifetime || lifetime%time.Second != 0:
		return nil, fmt.Errorf("found a lifetime of %s, want whole seconds from 1s to %s", lifetime, limits.OAPLifetime)
	}
	if err := cmp.Or(checkKey(config.KeyID, config.Signer.Public()), checkPacks(config.Packs)); err != nil {
		return nil, err
	}
	return &Decider{config}, nil
}

func checkPacks(packs []Pack) error {
	taken := map[string]bool{}
	for _, pack := range packs {
		info := pack.Info()
		for _, id := range append([]string{info.ID}, info.Aliases...) {
			if id == "" || taken[id] {
				return fmt.Errorf("the pack id %s is empty, or taken by another pack", text.Quote(id))
			}
			taken[id] = true
		}
	}
	return nil
}

// Pack returns the decider's pack that has this id or alias.
func (d *Decider) Pack(id string) (Pack, error) { return FindPack(d.config.Packs, id) }

// Decide returns a signed decision. A denial is a decision too; an error means
// that none could be made, and the action must not be taken.
func (d *Decider) Decide(r Request) (*Decision, error) {
	if r.Passport == nil || r.Passport.digest == "" {
		return nil, errors.New("a request needs a passport from ParsePassport")
	}
	now := d.config.Now().UTC().Truncate(time.Millisecond)
	decision := &Decision{
		ID: uuid.NewString(), Pack: cmp.Or(label(r.Pack), "unknown"), CreatedAt: now, Call: r.Call, KeyID: d.config.KeyID,
		PassportID: r.Passport.ID, PassportDigest: r.Passport.digest, OwnerID: r.Passport.OwnerID, Assurance: r.Passport.Assurance,
	}
	reason := Reason{Allowed, "the action is within the passport's limits"}
	if err := d.judge(r, decision); err == nil {
		decision.Allow = true
	} else if !errors.As(err, &reason) {
		return nil, err
	}
	decision.Reasons = []Reason{{reason.Code, label(reason.Message)}}
	lifetime := d.config.Lifetime
	if left := r.Passport.ExpiresAt.Sub(decision.CreatedAt); left > 0 && left < lifetime {
		lifetime = (left + time.Second - 1).Truncate(time.Second)
	}
	decision.ExpiresAt = decision.CreatedAt.Add(lifetime)
	return decision.sign(d.config.Signer, r.Token && decision.Allow)
}

// judge returns nil to allow and a Reason to deny. It gives a retry the id of
// the first decision, and while that one lasts also its time.
func (d *Decider) judge(r Request, decision *Decision) error {
	pack, err := d.Pack(r.Pack)
	if err != nil {
		return err
	}
	decision.Pack = pack.Info().ID
	usage, err := evaluate(pack, r.Passport, r.Context, decision.CreatedAt)
	if reason, _ := errors.AsType[Reason](err); err != nil && (reason.Code == "" || reason.Code == Allowed) {
		return Deny(PolicyError, "the pack failed: %v", err)
	}
	if err != nil || usage == (Usage{}) {
		return err
	}
	fresh := answer{fingerprint(r), decision.PassportDigest, decision.ID, decision.CreatedAt}
	first, err := d.config.State.spend(account{r.Passport.ID, decision.Pack}, usage, fresh)
	if err != nil {
		return err
	}
	decision.ID = first.DecisionID
	age := fresh.CreatedAt.Sub(first.CreatedAt)
	if r.Call == nil && first.Passport == fresh.Passport && age > 0 && age < d.config.Lifetime {
		decision.CreatedAt = first.CreatedAt
	}
	return nil
}

// label makes text from outside fit to be signed.
func label(s string) string { return text.Shorten(strings.ToValidUTF8(s, "\ufffd"), limits.Name) }
