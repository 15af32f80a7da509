package oap_test

import (
	"testing"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/oap"
	"github.com/trace-attest/trace/result"
)

func sample(t *testing.T, format, name string) []byte {
	return testkit.ReadFile(t, testkit.Root(t, "testdata", format, "v1", name))
}

func sampleDecision(t *testing.T) *oap.Decision {
	d, err := oap.ParseDecision(sample(t, "oap-decision", "decision.json"))
	testkit.Check(t, err)
	return d
}

func TestAVersion1DecisionAndItsTokenVerify(t *testing.T) {
	d, set := sampleDecision(t), oap.KeySet{}
	testkit.Check(t, set.Add(sample(t, "oap-decision", "jwks.json"), ""))
	for _, data := range [][]byte{d.Bytes(), []byte(d.Token)} {
		if r := oap.CheckDecision(data, set, parsed(t, sample(t, "oap-decision", "passport.json")), d.CreatedAt); r.Verdict != result.Accepted {
			t.Errorf("got %+v", r.Checks)
		}
	}
}

// The sample state holds the sample decision: a refund of 4000.
func TestAVersion1StateKeepsItsKeyAndTotal(t *testing.T) {
	first, i := sampleDecision(t), newIssuer(t)
	testkit.WriteFile(t, i.dir, "oap.db", sample(t, "oap-state", "oap.db"))
	i.now = first.CreatedAt
	retry := oap.Request{Pack: refunds, Passport: parsed(t, sample(t, "oap-decision", "passport.json")), Context: sample(t, "oap-state", "refund.json")}
	if again := i.want(t, oap.Allowed, retry); again.ID != first.ID {
		t.Errorf("got the id %s, want %s", again.ID, first.ID)
	}
	i.want(t, oap.Allowed, refund(t, 1, 5000))
	i.want(t, oap.LimitExceeded, refund(t, 2, 3001))
}
