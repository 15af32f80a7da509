package platform_test

import (
	"crypto/sha256"
	"testing"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
)

func TestReportDataLayout(t *testing.T) {
	key := testkit.Key(t, keys.ES256).Public()
	for nonce, sealed := range map[string]string{
		"":     `{"bundle_hash":"sha256:00","enforcement_mode":"enforce","subject":"did:web:é<"}`,
		"n\n1": `{"bundle_hash":"sha256:00","enforcement_mode":"enforce","nonce":"n\n1","subject":"did:web:é<"}`,
	} {
		got := platform.Binding{Key: key, BundleHash: "sha256:00", EnforcementMode: "enforce", Nonce: nonce, Subject: "did:web:é<"}.ReportData()
		if [32]byte(got[:32]) != sha256.Sum256(key.Raw()) || [32]byte(got[32:]) != sha256.Sum256([]byte(sealed)) {
			t.Errorf("nonce %q: got %x", nonce, got)
		}
	}
}
