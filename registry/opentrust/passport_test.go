package opentrust_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/trace-attest/trace/internal/limits"
	ot "github.com/trace-attest/trace/internal/opentrusttest"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

const day = 24 * time.Hour

func dated(name string, fromNoon time.Duration) string {
	return fmt.Sprintf("%q:%q", name, ot.Stamp(ot.Noon().Add(fromNoon)))
}

func replaced(t *testing.T, data []byte, old, with string) []byte {
	t.Helper()
	if !bytes.Contains(data, []byte(old)) {
		t.Fatalf("%s does not hold %q", data, old)
	}
	return bytes.Replace(data, []byte(old), []byte(with), 1)
}

func TestOpenPassport(t *testing.T) {
	registry, impostor := ot.NewIssuer(t, "registry"), ot.NewIssuer(t, "registry")
	good := registry.Passport(`"score":1.0`)
	for name, c := range map[string]struct {
		data []byte
		want result.Code
	}{
		"good":                {good, result.OK},
		"in an envelope":      {fmt.Appendf(nil, `{"passport":%s,"resolved_from":"x"}`, good), result.OK},
		"nulls":               {registry.Passport(`"dependencies":null,"revocation":null,"commercial_status":null`), result.OK},
		"unsigned":            {registry.Draft().Bytes(), opentrust.CodeUnsigned},
		"promoted":            {replaced(t, good, "community_reviewed", "security_checked"), opentrust.CodeAltered},
		"1.0 written as 1":    {replaced(t, good, `"score": 1.0`, `"score": 1`), opentrust.CodeAltered},
		"pinning slipped in":  {replaced(t, good, `"security": {`, `"security": {"transport":{"certificate_pinning":true},`), opentrust.CodeAltered},
		"another's signature": {impostor.Passport(), opentrust.CodeSignatureInvalid},
		"unknown key":         {ot.NewIssuer(t, "other").Passport(), opentrust.CodeKeyUnknown},
		"another algorithm":   {replaced(t, good, `"ed25519"`, `"none"`), result.Malformed},
		"no hash":             {replaced(t, good, "payload_hash", "hash"), result.Malformed},
		"two signatures":      {replaced(t, good, `"value"`, `"signature":"AA","value"`), result.Malformed},
		"a name twice":        {replaced(t, good, `{`, `{"trust_status":"disputed",`), result.Malformed},
		"cut short":           {good[:len(good)/2], result.Malformed},
		"a list":              {[]byte("[]"), result.Malformed},
		"too large":           {registry.Passport(`"x":"` + strings.Repeat("x", limits.OpenTrustPassport) + `"`), result.Malformed},
		"unknown status":      {registry.Passport(`"trust_status":"trusted"`), result.Malformed},
		"a path for a slug":   {registry.Passport(ot.Named("../keys")), result.Malformed},
		"a path as a need":    {registry.Passport(ot.Needs("../keys")), result.Malformed},
		"too many needs":      {registry.Passport(ot.Needs(slices.Repeat([]string{"a"}, limits.OpenTrustDependencies+1)...)), result.Malformed},
		"no version":          {registry.Passport(`"version_hash":{}`), result.Malformed},
		"no permissions":      {registry.Passport(`"permission_manifest":null`), result.Malformed},
		"revoked as text":     {registry.Passport(`"revocation":{"revoked":"true"}`), result.Malformed},
		"a negative price":    {registry.Passport(ot.Priced("-1", "base", ot.Wallet)), result.Malformed},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := opentrust.OpenPassport(c.data, registry.Keys(), opentrust.Variants{}, ot.Noon())
			testkit.WantCode(t, err, c.want)
		})
	}
	for name, saved := range testkit.Encodings(good) {
		if _, err := opentrust.OpenPassport(saved, registry.Keys(), opentrust.Variants{}, ot.Noon()); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestWhatIsUnsignedIsNamedAndIgnored(t *testing.T) {
	registry := ot.NewIssuer(t, "registry")
	covered := registry.Draft(`"permission_manifest":{"wallet":true}`).Without("security")
	security := testkit.JSON(t, `{"transport":{"certificate_pinning":true}}`).With("registry_signature", registry.RegistryBlock(covered))
	p, err := opentrust.OpenPassport(covered.With("security", security).Bytes(), registry.Keys(), opentrust.Variants{}, ot.Noon())
	testkit.Check(t, err)
	r := assess(opentrust.Rules{}, opentrust.Tool{Passport: p})
	testkit.WantCheck(t, r, opentrust.CheckSignature, result.Warn, opentrust.CodePartlyUnsigned)
	testkit.WantCheck(t, r, opentrust.CheckPinning, result.Warn, opentrust.CodePinningMissing)
	if !strings.Contains(r.Check(opentrust.CheckSignature).Detail, "security.transport") {
		t.Errorf("got %+v", r.Check(opentrust.CheckSignature))
	}
}

func TestKeyLifetime(t *testing.T) {
	registry := ot.NewIssuer(t, "registry")
	for members, want := range map[string]struct{ passport, list result.Code }{
		dated("expires_at", 0):            {result.OK, result.OK},
		dated("expires_at", -time.Second): {opentrust.CodeKeyExpired, opentrust.CodeKeyExpired},
		dated("created_at", time.Hour):    {opentrust.CodeKeyNotYetValid, opentrust.CodeKeyNotYetValid},
		dated("rotated_at", time.Minute):  {result.OK, result.OK},
		dated("rotated_at", -90*day):      {result.OK, opentrust.CodeKeyRotated},
		dated("rotated_at", -91*day):      {opentrust.CodeKeyRotated, opentrust.CodeKeyRotated},
		`"status":"rotated"`:              {result.OK, opentrust.CodeKeyRotated},
		`"status":"revoked"`:              {opentrust.CodeKeyRevoked, opentrust.CodeKeyRevoked},
		dated("revoked_at", day):          {opentrust.CodeKeyRevoked, opentrust.CodeKeyRevoked},
	} {
		t.Run(members, func(t *testing.T) {
			_, err := opentrust.OpenPassport(registry.Passport(), registry.Keys(members), opentrust.Variants{}, ot.Noon())
			testkit.WantCode(t, err, want.passport)
			_, err = opentrust.OpenList(registry.List(1, ot.Noon()), registry.Keys(members), ot.Noon())
			testkit.WantCode(t, err, want.list)
		})
	}
}

func TestBadKeySets(t *testing.T) {
	registry, other := ot.NewIssuer(t, "registry"), ot.NewIssuer(t, "other")
	otherKey := testkit.JSON(t, other.Key()).Get("public_key").Text()
	for file, want := range map[string]string{
		`{"keys":[]}`: "no key",
		`{}`:          `"keys" is missing`,
		`{"keys":[` + registry.Key() + "," + registry.Key() + `]}`: "a second key",
		string(registry.KeyFile(`"kid":"another"`)):                "the same in both",
		string(registry.KeyFile(`"x":"` + otherKey + `"`)):         "the same in each",
		string(registry.KeyFile(`"public_key":"AAAA"`)):            "want an Ed25519 public key",
		string(registry.KeyFile(`"status":"paused"`)):              "/keys/0/status",
		string(registry.KeyFile(`"expires_at":"2026-01-01"`)):      "RFC 3339",
		string(registry.KeyFile(dated("expiresAt", 0))):            `did you mean "expires_at"`,
	} {
		_, err := opentrust.ParseKeys([]byte(file))
		testkit.WantError(t, err, want)
	}
	_, err := opentrust.ParseKeys(registry.KeyFile(dated("created_at", 0), dated("expires_at", 0), dated("rotated_at", 0), dated("revoked_at", 0), `"owner":"a","status":"active"`))
	testkit.Check(t, err)
}

func TestNoChangedByteAltersWhatIsBelieved(t *testing.T) {
	registry := ot.NewIssuer(t, "registry")
	keys, good := registry.Keys(), registry.Passport(ot.Priced("0.05", "base", ot.Wallet))
	testkit.Property(t, func(t *rapid.T) {
		data := bytes.Clone(good)
		data[rapid.IntRange(0, len(data)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "byte")
		_, err := opentrust.OpenPassport(data, keys, opentrust.Variants{}, ot.Noon())
		if err == nil && !bytes.Equal(testkit.JSON(t, string(data)).Sorted(), testkit.JSON(t, string(good)).Sorted()) {
			t.Fatalf("accepted %s", data)
		}
	})
}

func TestAmountsAreExact(t *testing.T) {
	parse := func(s string) opentrust.Amount {
		amount, err := opentrust.ParseAmount(s)
		testkit.Check(t, err)
		return amount
	}
	if sum := parse("0.1").Add(parse("0.2")); sum.Exceeds(parse("0.3")) || sum.String() != "0.3" {
		t.Errorf("0.1 + 0.2 is %s", sum)
	}
	if got := parse("1e-05").String() + " " + parse("010").String(); got != "0.00001 10" {
		t.Errorf("got %s", got)
	}
	for _, bad := range []string{"", ".", "-1", "1/3", "0x10", "1_000", "1,5", "1.2.3", "1e999999999", "NaN", "Infinity", `"1"`} {
		_, err := opentrust.ParseAmount(bad)
		testkit.WantError(t, err, "want an amount")
	}
}
