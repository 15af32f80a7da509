package opentrust_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/limits"
	ot "github.com/trace-attest/trace/internal/opentrusttest"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

func TestOpenList(t *testing.T) {
	registry, now := ot.NewIssuer(t, "registry"), ot.Noon()
	good := registry.List(1, now, ot.Revokes(ot.Slug, now))
	// An author who gets these members signed could pass the passport off as a list.
	twofold := registry.Draft(`"version":999,"passports":[]`, dated("updated_at", 0))
	bare := testkit.JSON(t, `{"version":1,`+dated("updated_at", 0)+`}`)
	for name, c := range map[string]struct {
		data []byte
		want result.Code
	}{
		"good":                {good, result.OK},
		"600 seconds old":     {registry.List(1, now.Add(-600*time.Second)), result.OK},
		"601 seconds old":     {registry.List(1, now.Add(-601*time.Second)), opentrust.CodeListStale},
		"from the future":     {registry.List(1, now.Add(time.Hour)), opentrust.CodeListFuture},
		"unsigned":            {testkit.JSON(t, string(good)).Without("signature").Bytes(), opentrust.CodeUnsigned},
		"an entry changed":    {replaced(t, good, ot.Slug, "other"), opentrust.CodeAltered},
		"another's signature": {ot.NewIssuer(t, "registry").List(1, now), opentrust.CodeSignatureInvalid},
		"a version in words":  {registry.List(1, now, `"version":"1"`), result.Malformed},
		"an entry of nothing": {registry.List(1, now, `"passports":[{"reason":"other"}]`), result.Malformed},
		"a key of nothing":    {registry.List(1, now, `"operator_keys":["a"]`), result.Malformed},
		"no entries at all":   {bare.With("signature", registry.RegistryBlock(bare)).Bytes(), result.Malformed},
		"a passport":          {twofold.With("signature", registry.RegistryBlock(twofold)).Bytes(), result.Malformed},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := opentrust.OpenList(c.data, registry.Keys(), now)
			testkit.WantCode(t, err, c.want)
		})
	}
}

func TestALargeListMustHaveAModestOutline(t *testing.T) {
	padding := strings.Repeat(" ", limits.OpenTrustPassport)
	for _, document := range []string{
		"{" + strings.Repeat(`"a":0,`, limits.Members) + `"b":0}`,
		`{"a":` + strings.Repeat("[", limits.OpenTrustDepth) + strings.Repeat("]", limits.OpenTrustDepth) + "}",
	} {
		_, err := opentrust.OpenList([]byte(document+padding), nil, ot.Noon())
		testkit.WantError(t, err, "than the limit")
	}
	ot.NewIssuer(t, "registry").OpenedList(ot.Noon(), revocations(15_000))
}

func TestLookups(t *testing.T) {
	list := ot.NewIssuer(t, "registry").OpenedList(ot.Noon(), `"ttl_seconds":86400,"operator_keys":[{"key_id":"k"}]`,
		`"passports":[{"slug":"one","version":"1.0.0","reason":"a new reason"},{"slug":"all","version":"*",`+dated("revoked_at", 0)+`}]`,
		`"revoked":[{"passport_id":"older-form"},{"slug":"all","version":"*",`+dated("revoked_at", -day)+`}]`)
	for _, c := range []struct {
		list          *opentrust.List
		slug, version string
		want          bool
	}{
		{list, "one", "1.0.0", true}, {list, "one", "1.0.1", false}, {list, "all", "9", true}, {list, "older-form", "1", true}, {list, "k", "1", false},
		{list.AsOf(ot.Noon().Add(-day)), "all", "9", true}, {list.AsOf(ot.Noon().Add(-2 * day)), "all", "9", false},
		{list.AsOf(ot.Noon().Add(-2 * day)), "one", "1.0.0", true},
	} {
		if _, got := c.list.Passport(c.slug, c.version); got != c.want {
			t.Errorf("%s %s: listed is %v", c.slug, c.version, got)
		}
	}
	if _, listed := list.OperatorKey("k"); !listed || list.TTL != opentrust.MaxListTTL {
		t.Errorf("the key is listed: %v; the TTL is %s", listed, list.TTL)
	}
}

func TestStoredStateOpens(t *testing.T) {
	dir := t.TempDir()
	testkit.WriteFile(t, dir, "opentrust.db", testkit.ReadFile(t, testkit.Root(t, "testdata", "opentrust-state", "v1", "opentrust.db")))
	state, err := opentrust.OpenState(dir)
	testkit.Check(t, err)
	testkit.WantCode(t, state.Advance("https://registry.example", &opentrust.List{Version: 6}), opentrust.CodeListRollback)
	testkit.WantCode(t, state.Advance("https://registry.example", &opentrust.List{Version: 6}), opentrust.CodeListRollback)
	testkit.Check(t, state.Advance("https://registry.example", &opentrust.List{Version: 7}))
	testkit.Check(t, state.Advance("https://other.example", &opentrust.List{Version: 1}))
	if first, err := state.Use("payment base " + ot.Hash); first || err != nil {
		t.Errorf("a used payment gave %v, %v", first, err)
	}
}

func TestDamagedStateIsNotStartedAfresh(t *testing.T) {
	dir := t.TempDir()
	testkit.WriteFile(t, dir, "opentrust.db", []byte("not a database"))
	if _, err := opentrust.OpenState(dir); !errors.Is(err, opentrust.ErrState) {
		t.Errorf("got %v", err)
	}
}
