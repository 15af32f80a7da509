package appraisal_test

import (
	"crypto/ed25519"
	"crypto/sha512"
	"io"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// A scene is a record and an auditor who agree, until a test changes one thing.
type scene struct {
	claims     record.Claims
	signer     *keys.Signer
	trust      appraisal.Trust
	at         time.Time
	transcript string
}

func newScene(t testkit.T) *scene {
	s := &scene{claims: fixture.Claims(record.V01), signer: testkit.Key(t, keys.EdDSA), at: fixture.Now(), transcript: "[ ]"}
	s.trust = appraisal.Trust{Keys: []keys.Public{s.signer.Public()}, Policies: []*policy.Bundle{fixture.Policy(t, fixture.PolicyText)}}
	return s
}

func (s *scene) prepare(t testkit.T) (*appraisal.Verifier, appraisal.Input) {
	t.Helper()
	signed, err := record.Sign(s.claims, s.signer, record.JSON)
	testkit.Check(t, err)
	in := appraisal.Input{Record: signed}
	if s.transcript != "" {
		in.Folder = fstest.MapFS{record.TranscriptFile: {Data: []byte(s.transcript)}}
	}
	verifier, err := appraisal.New(s.trust, func() time.Time { return s.at })
	testkit.Check(t, err)
	return verifier, in
}

func (s *scene) judge(t testkit.T) result.Result {
	t.Helper()
	verifier, in := s.prepare(t)
	return verifier.Verify(in).Result
}

func TestEachRecordCheckFailsAlone(t *testing.T) {
	for _, c := range []struct {
		check  string
		code   result.Code
		change func(*scene)
	}{
		{"schema", "profile_refused", func(s *scene) { s.trust.Profile = record.V02 }},
		{"freshness", "too_old", func(s *scene) { s.at = s.at.Add(24*time.Hour + time.Second) }},
		{"freshness", "too_old", func(s *scene) { s.at, s.trust.MaxAge = s.at.Add(time.Hour), time.Minute }},
		{"freshness", "from_the_future", func(s *scene) { s.at, s.trust.MaxAge = s.at.Add(-301*time.Second), appraisal.NoMaxAge }},
		{"freshness", "nonce_mismatch", func(s *scene) { s.trust.Nonce = "another" }},
		{"freshness", "nonce_mismatch", func(s *scene) { s.trust.Nonce, s.claims.Runtime.Nonce = "nonce", "" }},
		{"signer", "signer_untrusted", func(s *scene) { s.signer = testkit.Key(t, keys.EdDSA) }},
		{"policy", "policy_mismatch", func(s *scene) { s.claims.Policy.BundleHash = digest.Of(nil) }},
		{"policy", "policy_mismatch", func(s *scene) { s.trust.Policies, s.trust.PolicyHashes = nil, []digest.Digest{digest.Of(nil)} }},
		{"policy", "policy_line_ends", func(s *scene) { s.trust.Policies[0] = fixture.Policy(t, "\ufeff"+fixture.PolicyText) }},
		{"transcript", "transcript_mismatch", func(s *scene) { s.transcript = `[{"entry_type":"fault"}]` }},
		{"transcript", "call_count_mismatch", func(s *scene) { *s.claims.ToolTranscript.CallCount = 1 }},
		{"transcript", "malformed", func(s *scene) { s.transcript = "[" }},
		{"level", "level_too_low", func(s *scene) { s.trust.RequireLevel, s.claims.Runtime.Platform = 1, platform.SEVSNP }},
	} {
		s := newScene(t)
		c.change(s)
		testkit.WantOnlyFailure(t, s.judge(t), c.check, c.code)
	}
}

func TestWhatWasNotCheckedIsNoPass(t *testing.T) {
	for _, c := range []struct {
		check   string
		outcome result.Outcome
		code    result.Code
		verdict result.Verdict
		change  func(*scene)
	}{
		{"freshness", result.Pass, result.OK, result.Accepted, func(s *scene) { s.at = s.at.Add(24 * time.Hour) }},
		{"freshness", result.Pass, result.OK, result.Accepted, func(s *scene) { s.at, s.trust.Nonce = s.at.Add(-5*time.Minute), "nonce" }},
		{"freshness", result.Skip, "age_unchecked", result.Accepted, func(s *scene) { s.at, s.trust.MaxAge = s.at.AddDate(400, 0, 0), appraisal.NoMaxAge }},
		{"signer", result.Skip, "signer_unknown", result.Unproven, func(s *scene) { s.trust.Keys = nil }},
		{"policy", result.Skip, "policy_unchecked", result.Accepted, func(s *scene) { s.trust.Policies = nil }},
		{"policy", result.Warn, "policy_not_enforced", result.Accepted, func(s *scene) { s.claims.Policy.EnforcementMode = record.Silent }},
		{"transcript", result.Skip, "transcript_missing", result.Accepted, func(s *scene) { s.transcript = "" }},
		{"transcript", result.Skip, "transcript_unclaimed", result.Accepted, func(s *scene) { s.claims.ToolTranscript = nil }},
		{"transcript", result.Pass, result.OK, result.Accepted, func(s *scene) { s.claims.ToolTranscript.Hash = digest.Of([]byte(s.transcript)) }},
		{"transcript", result.Pass, result.OK, result.Accepted, func(s *scene) {
			sum := sha512.Sum384([]byte("[]"))
			s.claims.ToolTranscript.Hash = digest.FromSum(sum[:])
		}},
	} {
		s := newScene(t)
		c.change(s)
		got := s.judge(t)
		testkit.WantCheck(t, got, c.check, c.outcome, c.code)
		// The record calls itself affirming, which must count for nothing.
		if got.Verdict != c.verdict || got.Status == result.Affirming {
			t.Errorf("%s %s: got %s, %s", c.check, c.code, got.Verdict, got.Status)
		}
	}
}

func TestATranscriptThatTheRecordDoesNotClaim(t *testing.T) {
	s := newScene(t)
	s.claims.ToolTranscript = nil
	verifier, in := s.prepare(t)
	in.Transcript = func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader("[]")), nil }
	testkit.WantOnlyFailure(t, verifier.Verify(in).Result, "transcript", "transcript_unclaimed")
}

func TestClaimingHardwareProvesNone(t *testing.T) {
	s := newScene(t)
	s.claims.Runtime.Platform = platform.SEVSNP
	got := s.judge(t)
	if got.Level != 0 || got.Grade != result.Unattested || got.Status != result.Warning || !strings.Contains(got.Summary, "claims amd-sev-snp, and no hardware was proven") {
		t.Errorf("got %+v", got)
	}
}

func TestNothingIsShownFromARecordWithABadSignature(t *testing.T) {
	verifier, in := newScene(t).prepare(t)
	in.Record = []byte(strings.Replace(string(in.Record), "internal", "public", 1))
	got := verifier.Verify(in)
	testkit.WantOnlyFailure(t, got.Result, "signature", record.CodeSignatureInvalid)
	if got.Record != nil || got.About != nil || got.Check("schema").Result != result.Skip || len(got.Checks) != 14 {
		t.Errorf("got %+v", got)
	}
}

// BenchmarkGoalVerifyRecord verifies a record with every v0.1 member.
func BenchmarkGoalVerifyRecord(b *testing.B) {
	s := newScene(b)
	s.transcript = ""
	verifier, in := s.prepare(b)
	message, err := testkit.JSON(b, string(in.Record)).Without("signature").Canonical()
	testkit.Check(b, err)
	signature, err := s.signer.Sign(message)
	testkit.Check(b, err)
	key := ed25519.PublicKey(s.signer.Public().Raw())
	testkit.AtMost(b, 1.5, func() { ed25519.Verify(key, message, signature) }, func() {
		if verifier.Verify(in).Verdict != result.Accepted {
			b.Fatal("not accepted")
		}
	})
}
