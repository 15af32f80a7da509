package opentrust_test

import (
	"testing"

	ot "github.com/trace-attest/trace/internal/opentrusttest"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/opentrust"
)

// signedAs has the registry sign any object, so that fuzzing gets past the signature.
func signedAs(registry *ot.Issuer, data []byte) []byte {
	document, err := strictjson.Parse(data)
	if err != nil {
		return data
	}
	document = document.Without("signature")
	return document.With("signature", registry.RegistryBlock(document)).Bytes()
}

func FuzzOpenPassport(f *testing.F) {
	registry := ot.NewIssuer(f, "registry")
	keys := registry.Keys()
	f.Add(ot.NewIssuer(f, "registry").Passport())
	f.Add(registry.Draft(ot.Needs("a"), ot.Priced("0.05", "base", ot.Wallet), ot.Reviewed(opentrust.SecurityChecked, registry.Review("registry", "1.2.0", ot.Noon()))).Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := opentrust.OpenPassport(signedAs(registry.In(t), data), keys, opentrust.Variants{TopLevel: true, RawDigest: true}, ot.Noon())
		if err != nil {
			return
		}
		err = opentrust.Rules{Reviewers: keys}.MayCall(opentrust.Tool{Passport: p, CachedAt: ot.Noon()}, opentrust.Read, ot.Noon())
		if err == nil && (p.Revoked || !p.Status.AtLeast(opentrust.OwnerConfirmed) || p.Status.AtLeast(opentrust.SecurityChecked)) {
			t.Errorf("%+v may be called without a list", p)
		}
	})
}

func FuzzOpenList(f *testing.F) {
	registry := ot.NewIssuer(f, "registry")
	keys := registry.Keys()
	f.Add(registry.List(3, ot.Noon(), ot.Revokes(ot.Slug, ot.Noon()), `"ttl_seconds":60,"operator_keys":[{"key_id":"k"}]`))
	f.Fuzz(func(t *testing.T, data []byte) {
		list, err := opentrust.OpenList(signedAs(registry.In(t), data), keys, ot.Noon())
		if err == nil && (list.Version < 0 || list.TTL < 0 || list.TTL > opentrust.MaxListTTL) {
			t.Errorf("accepted %+v", list)
		}
	})
}

func FuzzParseKeys(f *testing.F) {
	f.Add(ot.NewIssuer(f, "a").KeyFile(`"status":"rotated"`, dated("expires_at", 0)))
	f.Fuzz(func(t *testing.T, data []byte) {
		set, _ := opentrust.ParseKeys(data)
		if key, err := set.Find("a-2026-v1"); err == nil && key.Public.IsZero() {
			t.Error("a key without bytes")
		}
	})
}

func FuzzParseAmount(f *testing.F) {
	f.Add("0.05")
	f.Add("1e-05")
	f.Fuzz(func(t *testing.T, s string) {
		amount, err := opentrust.ParseAmount(s)
		if written := amount.String(); err == nil && len(written) <= 100 {
			again, err := opentrust.ParseAmount(written)
			testkit.Check(t, err)
			if again.Exceeds(amount) || amount.Exceeds(again) {
				t.Errorf("%s came back as %s", s, again)
			}
		}
	})
}
