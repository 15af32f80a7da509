package oapgate_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/registry/oap"
	"github.com/trace-attest/trace/result"
)

func TestARefundOverTheLimitIsStoppedAndTheAuditorSeesIt(t *testing.T) {
	s := newScene(t)
	s.call(refundTool, "refund", true)
	s.call(refundTool, "refund", true) // a retry
	s.call("lookup_order", "export", true)
	if why := s.call(refundTool, "refund-too-large", false).Explain(); !strings.Contains(why, "oap.limit_exceeded") {
		t.Errorf("the caller is told %q", why)
	}
	passport, err := oap.LoadPassport(s.passport)
	testkit.Check(t, err)
	s.trust.OAP.Passports = []digest.Digest{passport.Digest()}
	s.trust.OAP.Tools = map[string]string{refundTool: "payments.refunds.v1"}
	r := s.audit()
	if check := r.Check("oap"); r.Verdict != result.Accepted || check.Result != result.Pass || !strings.HasSuffix(check.Detail, "2 allowed, 1 denied") {
		t.Errorf("got %+v", r.Checks)
	}

	s.trust.OAP = appraisal.OAPTrust{}
	testkit.WantCheck(t, s.audit(), "oap", result.Skip, "oap_signer_unknown")
}

func TestAChangeToThePassportTakesHoldAtTheNextCall(t *testing.T) {
	s := newScene(t)
	s.call(refundTool, "refund", true)
	s.replace(s.passport, `"active"`, `"suspended"`)
	if rules := s.call(refundTool, "refund", false).Rules; rules[0].ID != string(oap.PassportSuspended) {
		t.Errorf("got %v", rules)
	}
	testkit.Check(t, os.Remove(s.passport))
	s.call(refundTool, "refund", false)
	testkit.WantCheck(t, s.audit(), "oap", result.Pass, result.OK)
}

func TestAnotherSpellingDoesNotPassTheGate(t *testing.T) {
	s := newScene(t)
	if why := s.call("Issue_Refund", "refund-too-large", false).Reason; !strings.Contains(why, "another spelling") {
		t.Errorf("the caller is told %q", why)
	}
	testkit.WantCheck(t, s.audit(), "oap", result.Skip, result.NotApplicable)
}

func TestSilentModeForwardsADenialAndTheAuditorIsWarned(t *testing.T) {
	s := newScene(t)
	s.mode = record.Silent
	s.call(refundTool, "refund-too-large", true)
	testkit.WantCheck(t, s.audit(), "oap", result.Warn, "oap_not_enforced")
}

func TestASessionWithoutTheGateHasNoCheckUnlessOneIsDemanded(t *testing.T) {
	s := newScene(t)
	s.config.Gates, s.config.Attachments = nil, nil
	s.call(refundTool, "refund-too-large", true)
	s.trust.OAP = appraisal.OAPTrust{}
	if check := s.audit().Check("oap"); check.ID != "" {
		t.Errorf("got %+v", check)
	}
	s.trust.OAP.Tools = map[string]string{refundTool: "finance.payment.refund.v1"}
	testkit.WantOnlyFailure(t, s.audit(), "oap", "oap_decision_missing")
	testkit.Check(t, os.Remove(filepath.Join(s.close(), record.TranscriptFile)))
	testkit.WantCheck(t, s.audit(), "oap", result.Skip, "oap_calls_unseen")
}
