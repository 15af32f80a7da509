package oatr_test

import (
	"crypto/x509"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oatr"
	"github.com/trace-attest/trace/result"
)

const (
	revokedAt = `"revoked_at":"2030-01-01T00:00:00Z","reason":"key_compromise"` // a future date counts too
	keyExpiry = `"expires_at":"2027-01-02T00:00:00Z"`
)

func namingRecord(w *world) {
	w.want.Record, w.want.Subject = digest.Of([]byte("record")), "agent-7"
	w.edit(&w.claims, `"sub"`, `"trace_record":"`+string(w.want.Record)+`","sub"`)
}

func TestEachRefusal(t *testing.T) {
	for name, c := range map[string]struct {
		change change
		check  string
		code   result.Code
	}{
		"stale registry":   {after(31 * time.Minute), oatr.CheckRegistry, oatr.CodeRegistryStale},
		"unpinned root":    {inRoots(`"root"`, `"other"`), oatr.CheckRegistry, oatr.CodeRootUnknown},
		"no typ":           {inHeader(`,"typ":"agent-attestation+jwt"`, ``), oatr.CheckFormat, oatr.CodeTokenMalformed},
		"another typ":      {inHeader(`agent-attestation+jwt`, `JWT`), oatr.CheckFormat, oatr.CodeTokenMalformed},
		"no iss":           {inHeader(`"iss":"acme",`, ``), oatr.CheckFormat, oatr.CodeTokenMalformed},
		"empty kid":        {inHeader(`"k1"`, `""`), oatr.CheckFormat, oatr.CodeTokenMalformed},
		"alg none":         {inHeader(`EdDSA`, `none`), oatr.CheckFormat, oatr.CodeTokenMalformed},
		"two audiences":    {inClaims(`"sub"`, `"aud":"x","sub"`), oatr.CheckFormat, oatr.CodeTokenMalformed},
		"too large":        {inClaims(`agent-7`, strings.Repeat("a", limits.Token)), oatr.CheckFormat, oatr.CodeTokenMalformed},
		"key on the list":  {inList(`keys":[`, `keys":[{"issuer_id":"acme","kid":"k1",`+revokedAt+`}`), oatr.CheckRevocation, oatr.CodeKeyRevoked},
		"issuer on list":   {inList(`issuers":[`, `issuers":[{"issuer_id":"acme",`+revokedAt+`}`), oatr.CheckRevocation, oatr.CodeIssuerRevoked},
		"odd reason":       {inList(`issuers":[`, `issuers":[{"issuer_id":"acme","kid":"k9","reason":7}`), oatr.CheckRevocation, oatr.CodeIssuerRevoked},
		"unnamed key":      {inList(`keys":[`, `keys":[{"issuer_id":"acme",`+revokedAt+`}`), oatr.CheckRevocation, oatr.CodeIssuerRevoked},
		"unknown issuer":   {inHeader(`acme`, `other`), oatr.CheckIssuer, oatr.CodeIssuerUnknown},
		"suspended issuer": {inManifest(`"active"`, `"suspended"`), oatr.CheckIssuer, oatr.CodeIssuerSuspended},
		"revoked issuer":   {inManifest(`"active"`, `"revoked"`), oatr.CheckIssuer, oatr.CodeIssuerRevoked},
		"odd issuer":       {inManifest(`"active"`, `"pending"`), oatr.CheckIssuer, oatr.CodeEntryInvalid},
		"issuer twice":     {func(w *world) { w.edit(&w.manifest, `entries":[`, `entries":[`+w.entry("acme")+`,`) }, oatr.CheckIssuer, oatr.CodeEntryInvalid},
		"other issuers":    {func(w *world) { w.want.Issuers = []string{"other"} }, oatr.CheckIssuer, oatr.CodeIssuerUntrusted},
		"unaudited":        {func(w *world) { w.want.RequireAudited = true }, oatr.CheckIssuer, oatr.CodeIssuerUnaudited},

		"unknown key":        {inHeader(`k1`, `k2`), oatr.CheckKey, oatr.CodeKeyUnknown},
		"revoked key":        {inManifest(`"active","issued_at"`, `"revoked","issued_at"`), oatr.CheckKey, oatr.CodeKeyRevoked},
		"active yet revoked": {inManifest(`"revoked_at":null`, `"revoked_at":"2026-05-01T00:00:00Z"`), oatr.CheckKey, oatr.CodeKeyRevoked},
		"unknown key status": {inManifest(`"active","issued_at"`, `"paused","issued_at"`), oatr.CheckKey, oatr.CodeEntryInvalid},
		"unparsable expiry":  {inManifest(keyExpiry, `"expires_at":"soon"`), oatr.CheckKey, oatr.CodeEntryInvalid},
		"three-year key":     {inManifest(keyExpiry, `"expires_at":"2029-01-02T00:00:00Z"`), oatr.CheckKey, oatr.CodeEntryInvalid},
		"key twice":          {func(w *world) { w.edit(&w.manifest, `keys":[`, `keys":[`+w.key("k1")+`,`) }, oatr.CheckKey, oatr.CodeEntryInvalid},
		"grace just over":    {deprecatedAt(`"2026-03-03T11:59:59Z"`), oatr.CheckKey, oatr.CodeGraceExpired},
		"grace undated":      {deprecatedAt(`null`), oatr.CheckKey, oatr.CodeGraceExpired},
		"expired key":        {inManifest(keyExpiry, `"expires_at":"2026-06-01T11:59:59Z"`), oatr.CheckKey, oatr.CodeKeyExpired},
		"future key":         {inManifest(`2026-01-02`, `2026-06-02`), oatr.CheckKey, oatr.CodeKeyNotYetValid},
		"expired in grace": {func(w *world) {
			deprecatedAt(`"2026-05-01T00:00:00Z"`)(w)
			w.edit(&w.manifest, keyExpiry, `"expires_at":"2026-05-02T00:00:00Z"`)
		}, oatr.CheckKey, oatr.CodeKeyExpired},

		"header picks alg": {inHeader(`EdDSA`, `ES256`), oatr.CheckSignature, oatr.CodeAlgorithmMismatch},
		"another signer":   {func(w *world) { w.issuer = w.root }, oatr.CheckSignature, oatr.CodeSignatureInvalid},
		"forged in grace":  {func(w *world) { deprecatedAt(`"2026-05-01T00:00:00Z"`)(w); w.issuer = w.root }, oatr.CheckSignature, oatr.CodeSignatureInvalid},
		"no exp":           {inClaims(`"exp":1780315500,`, ``), oatr.CheckClaims, oatr.CodeClaimsInvalid},
		"no iat":           {inClaims(`"iat":1780315200,`, ``), oatr.CheckClaims, oatr.CodeClaimsInvalid},
		"no sub":           {inClaims(`"sub":"agent-7",`, ``), oatr.CheckClaims, oatr.CodeClaimsInvalid},
		"no scope":         {inClaims(`"scope"`, `"scopes"`), oatr.CheckClaims, oatr.CodeClaimsInvalid},
		"audience list":    {inClaims(`"`+audience+`"`, `["`+audience+`"]`), oatr.CheckClaims, oatr.CodeClaimsInvalid},
		"constraint list":  {inClaims(`{"max_cost_usd":5}`, `[]`), oatr.CheckClaims, oatr.CodeClaimsInvalid},
		"exp overflows":    {inClaims(`1780315500`, `9223372036854775807`), oatr.CheckClaims, oatr.CodeClaimsInvalid},
		"two issuers":      {inClaims(`"sub"`, `"iss":"other","sub"`), oatr.CheckClaims, oatr.CodeClaimsInvalid},
		"another audience": {inClaims(audience, audience+"/"), oatr.CheckAudience, oatr.CodeAudienceMismatch},
		"none expected":    {func(w *world) { w.want.Audience = "" }, oatr.CheckAudience, oatr.CodeAudienceMismatch},
		"at exp":           {after(5 * time.Minute), oatr.CheckExpiry, oatr.CodeTokenExpired},
		"never valid":      {inClaims(`1780315200`, `1780315230`, `1780315500`, `1780315220`), oatr.CheckExpiry, oatr.CodeTokenExpired},
		"future iat":       {after(-61 * time.Second), oatr.CheckExpiry, oatr.CodeTokenNotYetValid},
		"future nbf":       {inClaims(`"sub"`, `"nbf":1780315400,"sub"`), oatr.CheckExpiry, oatr.CodeTokenNotYetValid},
		"too long a life":  {func(w *world) { w.want.EnforceLifetime = true; w.edit(&w.manifest, `3600`, `299`) }, oatr.CheckExpiry, oatr.CodeLifetimeExceeded},
		"another nonce":    {func(w *world) { w.want.Nonce = "n-2" }, oatr.CheckNonce, oatr.CodeNonceMismatch},
		"no nonce":         {func(w *world) { w.want.Nonce = "n-1"; w.edit(&w.claims, `"n-1"`, `null`) }, oatr.CheckNonce, oatr.CodeNonceMismatch},
		"no record":        {func(w *world) { w.want.Record = digest.Of(nil) }, oatr.CheckRecord, oatr.CodeRecordMismatch},
		"another record":   {func(w *world) { namingRecord(w); w.want.Record = digest.Of(nil) }, oatr.CheckRecord, oatr.CodeRecordMismatch},
		"another subject":  {func(w *world) { namingRecord(w); w.want.Subject = "agent-8" }, oatr.CheckRecord, oatr.CodeRecordMismatch},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			c.change(w)
			judged := oatr.JudgeToken(w.token(), w.files(), w.pinned(), w.want, w.now)
			testkit.WantOnlyFailure(t, judged, c.check, c.code)
			if len(judged.About) > 0 || len(judged.Checks) != 11 {
				t.Errorf("got %+v", judged)
			}
			registry, err := oatr.Open(w.files(), w.pinned())
			if err == nil {
				_, err = registry.Verify(w.token(), w.want, w.now)
			}
			testkit.WantCode(t, err, c.code)
		})
	}
}

func TestEachAcceptance(t *testing.T) {
	for name, c := range map[string]struct {
		change  change
		check   string
		outcome result.Outcome
		code    result.Code
	}{
		"no nonce asked":     {after(0), oatr.CheckNonce, result.Skip, result.NotApplicable},
		"no record asked":    {after(0), oatr.CheckRecord, result.Skip, result.NotApplicable},
		"the nonce":          {func(w *world) { w.want.Nonce = "n-1" }, oatr.CheckNonce, result.Pass, result.OK},
		"the record":         {namingRecord, oatr.CheckRecord, result.Pass, result.OK},
		"within skew":        {after(-time.Minute), oatr.CheckExpiry, result.Pass, result.OK},
		"last day of grace":  {deprecatedAt(`"2026-03-03T12:00:00Z"`), oatr.CheckKey, result.Warn, oatr.CodeKeyDeprecated},
		"long, not enforced": {inManifest(`3600`, `299`), oatr.CheckExpiry, result.Warn, oatr.CodeLifetimeExceeded},
		"exactly the cap":    {func(w *world) { w.want.EnforceLifetime = true; w.edit(&w.manifest, `3600`, `300`) }, oatr.CheckExpiry, result.Pass, result.OK},
		"no cap declared":    {func(w *world) { w.want.EnforceLifetime = true; w.edit(&w.manifest, `3600`, `0`) }, oatr.CheckExpiry, result.Pass, result.OK},
		"the same iss":       {inClaims(`"sub"`, `"iss":"acme","sub"`), oatr.CheckClaims, result.Pass, result.OK},
		"another key listed": {inList(`keys":[`, `keys":[{"issuer_id":"acme","kid":"k2",`+revokedAt+`}`), oatr.CheckRevocation, result.Pass, result.OK},
		"audited": {func(w *world) {
			w.want.RequireAudited, w.want.Issuers = true, []string{"other", "acme"}
			w.edit(&w.manifest, `verified":false`, `verified":true`)
		}, oatr.CheckIssuer, result.Pass, result.OK},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			c.change(w)
			judged := oatr.JudgeToken(w.token(), w.files(), w.pinned(), w.want, w.now)
			testkit.WantCheck(t, judged, c.check, c.outcome, c.code)
			found, err := w.verify()
			testkit.Check(t, err)
			if judged.Verdict != result.Accepted || !found.Allows("read:orders") || found.Allows("read") ||
				string(found.Constraints) != `{"max_cost_usd":5}` || found.GraceEnds.IsZero() == (c.code == oatr.CodeKeyDeprecated) {
				t.Errorf("got %s and %+v", judged.Verdict, found)
			}
		})
	}
}

func TestP256KeysInEachEncoding(t *testing.T) {
	w := newWorldOf(t, keys.ES256)
	point, manifest := w.issuer.Public().Raw(), w.manifest
	info, err := x509.MarshalPKIXPublicKey(w.issuer.Public().Crypto())
	testkit.Check(t, err)
	p384, err := x509.MarshalPKIXPublicKey(testkit.Key(t, keys.ES384).Public().Crypto())
	testkit.Check(t, err)
	for encoded, want := range map[string]result.Code{
		b64.Encode(point): result.OK,
		b64.Encode(info):  result.OK,
		b64.Encode(slices.Concat([]byte{2 + point[64]&1}, point[1:33])): result.OK,
		b64.Encode(p384):       oatr.CodeEntryInvalid,
		b64.Encode(point[:64]): oatr.CodeEntryInvalid,
	} {
		w.manifest = strings.Replace(manifest, b64.Encode(point), encoded, 1)
		_, err := w.verify()
		testkit.WantCode(t, err, want)
	}
}

func TestAuditOutlivesTheTokenAndNothingElse(t *testing.T) {
	for name, c := range map[string]struct {
		change change
		code   result.Code
	}{
		"expired token":     {func(*world) {}, result.OK},
		"audience named":    {func(w *world) { w.want.Audience = "https://other.example" }, oatr.CodeAudienceMismatch},
		"key expired since": {inManifest(keyExpiry, `"expires_at":"2026-06-01T12:10:00Z"`), oatr.CodeKeyExpired},
		"key revoked since": {inList(`keys":[`, `keys":[{"issuer_id":"acme","kid":"k1",`+revokedAt+`}`), oatr.CodeKeyRevoked},
		"stale registry":    {after(time.Hour), oatr.CodeRegistryStale},
		"before the token":  {after(-10 * time.Minute), oatr.CodeTokenNotYetValid},
		"no issuer named":   {func(w *world) { w.want.Issuers = nil }, result.Malformed},
		"no record named":   {func(w *world) { w.want.Record = "" }, result.Malformed},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.want, w.now = oatr.Expect{Issuers: []string{"acme"}}, at(20*time.Minute)
			namingRecord(w)
			c.change(w)
			_, err := w.open().Audit(w.token(), w.want, w.now)
			testkit.WantCode(t, err, c.code)
		})
	}
}

func TestNoAlteredTokenVerifies(t *testing.T) {
	w := newWorld(t)
	registry, token := w.open(), w.token()
	testkit.Property(t, func(t *rapid.T) {
		altered := []byte(token)
		altered[rapid.IntRange(0, len(token)-1).Draw(t, "place")] ^= rapid.ByteRange(1, 255).Draw(t, "bits")
		if _, err := registry.Verify(string(altered), w.want, w.now); err == nil {
			t.Fatalf("accepted %s", altered)
		}
	})
}

func TestTokenFilesAsPeopleSaveThem(t *testing.T) {
	for name, data := range testkit.Encodings([]byte("\r\n a.b.c\r\n")) {
		if token, err := oatr.ParseTokenFile(data); token != "a.b.c" || err != nil {
			t.Errorf("%s: got %q, %v", name, token, err)
		}
	}
	_, err := oatr.ParseTokenFile([]byte("\xff\xfea"))
	testkit.WantCode(t, err, oatr.CodeTokenMalformed)
}
