package oapgate_test

import (
	"encoding/base64"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/oapsession"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oap"
	"github.com/trace-attest/trace/result"
)

// resign changes each decision and signs it again, as a faulty decider would.
func (s *scene) resign(change func(strictjson.Value) strictjson.Value) {
	s.after(func(a *agent.Admission) {
		unsigned := change(testkit.JSON(s, string(a.Attachments[0].Data))).Without("signature")
		canonical, err := unsigned.Canonical()
		testkit.Check(s, err)
		signature, err := s.signer.Sign(canonical)
		testkit.Check(s, err)
		a.Attachments[0].Data = unsigned.With("signature", strictjson.Quote("ed25519:"+base64.StdEncoding.EncodeToString(signature))).Bytes()
	})
}

func forwardAll(a *agent.Admission) { a.Allowed = true }

func TestEachMisuseOfADecisionShows(t *testing.T) {
	for name, c := range map[string]struct {
		want  result.Code
		fault func(*scene)
	}{
		"a denial is forwarded": {"oap_denial_forwarded", func(s *scene) {
			s.after(forwardAll)
			s.call(refundTool, "refund-too-large", true)
		}},
		"the gate is not asked": {"oap_decision_missing", func(s *scene) { s.config.Gates = nil }},
		"a decision is used twice": {"oap_call_mismatch", func(s *scene) {
			var first []agent.Attachment
			s.after(func(a *agent.Admission) {
				if first == nil {
					first = a.Attachments
				}
				a.Attachments = first
			})
			s.call(refundTool, "refund", true)
		}},
		"other arguments are judged": {"oap_call_mismatch", func(s *scene) {
			s.before(func(call *agent.Call) { call.Arguments = example(s.T, "refund.json") })
			s.call(refundTool, "refund-too-large", true)
		}},
		"another tool is judged": {"oap_call_mismatch", func(s *scene) {
			s.before(func(call *agent.Call) { call.Tool = refundTool })
			s.call("lookup_order", "refund", true)
		}},
		"the decision names no call": {"oap_call_mismatch", func(s *scene) {
			s.resign(func(d strictjson.Value) strictjson.Value { return d.Without("trace_call") })
		}},
		"another pack than declared": {"oap_pack_mismatch", func(s *scene) {
			s.resign(func(d strictjson.Value) strictjson.Value {
				return d.With("policy_id", strictjson.Quote("data.export.v1"))
			})
		}},
		"another pack than demanded": {"oap_pack_mismatch", func(s *scene) { s.trust.OAP.Tools = map[string]string{refundTool: "data.export.v1"} }},
		"another passport is attached": {oap.CodePassportMismatch, func(s *scene) {
			s.after(func(a *agent.Admission) {
				a.Attachments[1].Data = testkit.JSON(s, string(a.Attachments[1].Data)).With("version", strictjson.Quote("2.0.0")).Bytes()
			})
		}},
		"a suspended passport allows": {oap.CodePassportInactive, func(s *scene) {
			s.replace(s.passport, `"active"`, `"suspended"`)
			s.resign(func(d strictjson.Value) strictjson.Value { return d.With("allow", testkit.JSON(s, "true")) })
			s.after(forwardAll)
		}},
		"no passport is attached": {"oap_attachment_missing", func(s *scene) {
			s.after(func(a *agent.Admission) { a.Attachments = a.Attachments[:1] })
		}},
		"two decisions are attached": {result.Malformed, func(s *scene) {
			s.after(func(a *agent.Admission) { a.Attachments = append(a.Attachments, a.Attachments[0]) })
		}},
		"a later format":         {result.Malformed, func(s *scene) { s.config.Attachments[0].Data = []byte(`{"version":2}`) }},
		"an unapproved passport": {"oap_passport_unapproved", func(s *scene) { s.trust.OAP.Passports = []digest.Digest{digest.Of(nil)} }},
		"expired when used":      {oap.CodeExpired, func(s *scene) { s.lag = time.Minute }},
		"expired, no key named":  {oap.CodeExpired, func(s *scene) { s.lag, s.trust.OAP.Keys = time.Minute, nil }},
		"another signer": {oap.CodeSignature, func(s *scene) {
			s.trust.OAP.Keys[keyID] = oap.Key{Public: testkit.Key(s, keys.EdDSA).Public()}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			c.fault(s)
			s.call(refundTool, "refund", true)
			testkit.WantOnlyFailure(t, s.audit(), "oap", c.want)
		})
	}
}

func TestAMissingOrAlteredAttachmentShowsWithoutAnyOAPTrust(t *testing.T) {
	for _, kind := range []string{oapsession.KindGate, oapsession.KindDecision, oapsession.KindPassport} {
		s := newScene(t)
		s.trust.OAP = appraisal.OAPTrust{}
		s.call(refundTool, "refund", true)
		path := s.attachment(kind)
		s.replace(path, "refund", "Refund")
		testkit.WantOnlyFailure(t, s.audit(), "oap", "oap_attachment_altered")
		testkit.Check(t, os.Remove(path))
		testkit.WantOnlyFailure(t, s.audit(), "oap", "oap_attachment_missing")
		testkit.Check(t, os.RemoveAll(filepath.Dir(path)))
		testkit.WantOnlyFailure(t, s.audit(), "oap", "oap_attachment_missing")
	}
}
