package oap_test

import (
	"encoding/json"
	"math/big"
	"strings"
	"testing"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/oap"
	"github.com/trace-attest/trace/result"
)

func FuzzPassport(f *testing.F) {
	f.Add(example(f, "passport"))
	f.Add(example(f, "passport", `kind="instance"`, `parent_agent_id=`+otherID, `limits/x=1e400`))
	f.Fuzz(func(t *testing.T, data []byte) {
		r := oap.CheckPassport(data, oap.PassportDemands{}, noon())
		p, err := oap.ParsePassport(data)
		if err != nil && r.Verdict != result.Rejected {
			t.Fatalf("accepted, but %v", err)
		}
		if err == nil && parsed(t, p.Bytes()).Digest() != p.Digest() {
			t.Fatal("the digest changes when the passport is read again")
		}
	})
}

func FuzzDecision(f *testing.F) {
	i, request := newIssuer(f), refund(f, 1, 1)
	request.Token = true
	good := i.want(f, oap.Allowed, request)
	for _, seed := range [][]byte{good.Bytes(), []byte(good.Token), i.hosted(f), i.hosted(f, `reasons=[{}]`)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r := oap.CheckDecision(data, i.keys, request.Passport, noon())
		if r.Verdict == result.Accepted && !strings.HasPrefix(r.About[0].Value, good.ID) {
			t.Fatalf("accepted a decision that was never signed: %s", data)
		}
	})
}

func FuzzKeySet(f *testing.F) {
	f.Add(jwks(jwk(f, `kid="a"`, `exp=1800000000`)), "example.org")
	f.Add(jwks(jwk(f, `kid="oap:registry:a"`)), "")
	f.Fuzz(func(t *testing.T, data []byte, domain string) {
		set := oap.KeySet{}
		if err := set.Add(data, domain); (err == nil) != (len(set) > 0) {
			t.Fatalf("got %v and %d keys", err, len(set))
		}
		_, err := set.JWKS()
		testkit.Check(t, err)
	})
}

// FuzzPacks reads each allowed amount again, with another parser.
func FuzzPacks(f *testing.F) {
	p := passport(f)
	for i, name := range []string{"refund", "export", "charge"} {
		capability := oap.Packs()[i].Info().Capabilities[0]
		f.Add(uint8(i), example(f, name), testkit.JSON(f, string(p.Bytes())).Get("limits", capability).Bytes())
	}
	f.Fuzz(func(t *testing.T, choice uint8, context, limits []byte) {
		pack := oap.Packs()[choice%3]
		if pack.CheckContext(context) != nil {
			return
		}
		usage, err := pack.Evaluate(oap.Action{Passport: p, Limits: limits, Context: context})
		if err != nil || usage == (oap.Usage{}) {
			return
		}
		var asked struct{ Amount json.Number }
		testkit.Check(t, json.Unmarshal(context, &asked))
		if amount, ok := new(big.Rat).SetString(string(asked.Amount)); !ok || usage.Amount < 1 || amount.Cmp(big.NewRat(usage.Amount, 1)) != 0 {
			t.Fatalf("allowed %s as %d", asked.Amount, usage.Amount)
		}
	})
}
