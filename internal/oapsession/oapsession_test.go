package oapsession_test

import (
	"testing"

	"github.com/trace-attest/trace/internal/oapsession"
)

func FuzzParse(f *testing.F) {
	f.Add([]byte(`{"version":1,"tools":{"issue_refund":"finance.payment.refund.v1"}}`))
	f.Add([]byte(`{"version":2}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if gate, err := oapsession.Parse(data); err == nil && gate.Version != oapsession.Version {
			t.Fatalf("read version %d", gate.Version)
		}
	})
}
