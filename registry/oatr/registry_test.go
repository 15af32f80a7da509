package oatr_test

import (
	"bytes"
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/oatr"
	"github.com/trace-attest/trace/result"
)

func (w *world) judgeRegistry() result.Result {
	return oatr.JudgeRegistry(w.files(), w.pinned(), w.now)
}

func TestEachRegistryRefusal(t *testing.T) {
	const expiry = "2026-06-01T12:30:00Z"
	for name, c := range map[string]struct {
		change change
		check  string
		code   result.Code
	}{
		"good":               {after(30 * time.Minute), "", result.OK},
		"a whole day":        {inManifest(expiry, "2026-06-02T11:30:00Z"), "", result.OK},
		"unknown root":       {inRoots(`"root"`, `"other"`), oatr.CheckManifest, oatr.CodeRootUnknown},
		"retired root":       {inRoots(`active`, `retired`), oatr.CheckManifest, oatr.CodeRootRetired},
		"future root":        {inRoots(`2026-01-01`, `2026-07-01`), oatr.CheckManifest, oatr.CodeRootNotYetValid},
		"expired root":       {inRoots(`null`, `"2026-06-01T11:59:00Z"`), oatr.CheckManifest, oatr.CodeRootExpired},
		"expired and old":    {func(w *world) { w.edit(&w.roots, `null`, `"2026-06-01T13:00:00Z"`); w.now = at(2 * time.Hour) }, oatr.CheckManifest, oatr.CodeRootExpired},
		"another signer":     {func(w *world) { w.root = w.issuer }, oatr.CheckManifest, oatr.CodeRegistrySignature},
		"another registry":   {inManifest(`"test"`, `"other"`), oatr.CheckManifest, oatr.CodeRegistryMismatch},
		"version 2":          {inManifest(`1.0.0`, `2.0.0`), oatr.CheckManifest, oatr.CodeRegistryMalformed},
		"no window":          {inManifest(expiry, "2026-06-01T11:30:00Z"), oatr.CheckManifest, oatr.CodeRegistryMalformed},
		"long manifest":      {inManifest(expiry, "2026-06-02T11:30:01Z"), oatr.CheckManifest, oatr.CodeWindowTooLong},
		"long list":          {inList(expiry, "9999-06-02T11:30:01Z"), oatr.CheckRevocations, oatr.CodeWindowTooLong},
		"future manifest":    {inManifest("11:30", "12:02"), oatr.CheckManifest, oatr.CodeRegistryFuture},
		"future list":        {inList("11:30", "12:02"), oatr.CheckRevocations, oatr.CodeRegistryFuture},
		"stale manifest":     {inManifest("12:30", "11:59"), oatr.CheckFreshness, oatr.CodeRegistryStale},
		"stale list":         {inList("12:30", "11:59"), oatr.CheckFreshness, oatr.CodeRegistryStale},
		"manifest as list":   {func(w *world) { w.revocations = w.manifest }, oatr.CheckRevocations, oatr.CodeRegistryMalformed},
		"too large an entry": {inManifest("Acme", strings.Repeat("a", limits.OATREntry)), oatr.CheckManifest, oatr.CodeRegistryMalformed},
		"too many entries":   {inManifest(`entries":[`, `entries":[`+strings.Repeat("0,", limits.OATREntries)), oatr.CheckManifest, oatr.CodeRegistryMalformed},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			c.change(w)
			if failure, _ := w.judgeRegistry().Failure(); failure.ID != c.check || c.check != "" && failure.Code != c.code {
				t.Errorf("got %+v", failure)
			}
			registry, err := oatr.Open(w.files(), w.pinned())
			if err == nil {
				err = registry.Current(w.now)
			}
			testkit.WantCode(t, err, c.code)
		})
	}
}

func TestSignedBytes(t *testing.T) {
	w := newWorld(t)
	good := w.files()
	value := testkit.JSON(t, string(good.Manifest)).Get("signature", "value").Text()
	raw, err := b64.Decode(value)
	testkit.Check(t, err)
	for _, c := range []struct {
		old, new string
		code     result.Code
	}{
		{value, base64.StdEncoding.EncodeToString(raw), result.OK},
		{`,"entries"`, ",\r\n  \"entries\"", result.OK},
		{value, "!", oatr.CodeRegistryMalformed},
		{`"signature"`, `"unsigned"`, oatr.CodeRegistryMalformed},
		{`"entries"`, `"entries":[],"entries"`, oatr.CodeRegistryMalformed},
		{`"entries"`, `"further":1,"entries"`, oatr.CodeRegistrySignature},
		{`3600`, `3600.00000000000000001`, oatr.CodeRegistryMalformed},
		{`3600`, `3601`, oatr.CodeRegistrySignature},
	} {
		for _, manifest := range testkit.Encodings(bytes.Replace(good.Manifest, []byte(c.old), []byte(c.new), 1)) {
			_, err := oatr.Open(oatr.Files{Manifest: manifest, Revocations: good.Revocations}, w.pinned())
			testkit.WantCode(t, err, c.code)
		}
	}
	_, err = oatr.Open(good, oatr.RootKeys{})
	testkit.WantCode(t, err, oatr.CodeRootUnknown)
	_, err = oatr.Open(oatr.Files{Manifest: make([]byte, limits.OATRFile+1)}, w.pinned())
	testkit.WantError(t, err, "larger than the limit")
}

func TestAnOddEntryIsReportedAndTakesNoOtherDown(t *testing.T) {
	odd := func(pairs ...string) change {
		return func(w *world) {
			entry := w.entry("odd")
			w.edit(&entry, pairs...)
			w.edit(&w.manifest, `entries":[`, `entries":[`+entry+`,`)
		}
	}
	for want, change := range map[string]change{
		"at /entries/0: found 7":                     inManifest(`entries":[`, `entries":[7,`),
		"at /entries/0/issuer_id":                    odd(`"odd"`, `"Odd_"`),
		`"website" is missing`:                       odd(`website`, `site`),
		"no active key":                              odd(`"active","issued_at"`, `"revoked","issued_at"`),
		"counts as revoked":                          odd(`"revoked_at":null`, `"revoked_at":"2026-05-01T00:00:00Z"`),
		"no grace period":                            odd(`"active","issued_at"`, `"deprecated","issued_at"`),
		"/public_keys/0/public_key":                  odd(`"public_key":"`, `"public_key":"AAAA`),
		"limit of 100":                               odd(`keys":[`, `keys":[`+strings.Repeat("0,", limits.OATRKeys)),
		"listed as active, but expired":              odd(`2027-01-02`, `2026-02-02`),
		`issuer "acme", at /entries/0/public_keys/0`: inManifest(`keys":[`, `keys":[{"kid":"k0","algorithm":"RSA"},`),
		"at /revoked_issuers/0":                      inList(`issuers":[`, `issuers":[null`),
	} {
		w := newWorld(t)
		change(w)
		judged := w.judgeRegistry()
		if check := judged.Check(oatr.CheckEntries); judged.Verdict != result.Accepted || check.Result != result.Warn || !strings.Contains(check.Detail, want) {
			t.Errorf("got %s and %+v, want %q", judged.Verdict, check, want)
		}
		_, err := w.verify()
		testkit.Check(t, err)
	}
}

func TestManyOddEntriesAreCounted(t *testing.T) {
	w := newWorld(t)
	w.edit(&w.manifest, `entries":[`, `entries":[`+strings.Repeat("0,", limits.OATRProblems+5), `2027-01-02`, `2026-02-02`)
	if checks := w.judgeRegistry().Checks; len(checks) != 3+limits.OATRProblems+1 || checks[len(checks)-1].Detail != "and 6 further problems" {
		t.Errorf("got %+v", checks)
	}
}

func TestOddRootKeys(t *testing.T) {
	for want, change := range map[string]change{
		"/keys/0/status":         inRoots(`active`, `Active`),
		`"not_after" is missing`: inRoots(`not_after`, `notafter`),
		"/keys/0/public_key":     inRoots(`"public_key":"`, `"public_key":"AAAA`),
		"lists no key":           inRoots(`"keys":[`, `"keys":[],"old":[`),
		"listed twice": func(w *world) {
			_, key, _ := strings.Cut(strings.TrimSuffix(w.roots, "]}"), "[")
			w.edit(&w.roots, key, key+","+key)
		},
	} {
		w := newWorld(t)
		change(w)
		_, err := oatr.ParseRootKeys([]byte(w.roots))
		testkit.WantError(t, err, want)
	}
}
