package agentcli

import (
	"testing"

	"github.com/trace-attest/trace/internal/testkit"
)

func TestAnIssuerKeyGoesToTheTPMWhereThereIsOne(t *testing.T) {
	present := testkit.WriteFile(t, t.TempDir(), "tpmrm0", nil)
	for _, c := range []struct {
		store, device string
		want          bool
	}{
		{"auto", present, true},
		{"auto", present + ".absent", false},
		{"file", present, false},
		{"tpm", present + ".absent", true},
	} {
		if got, err := (&oatrKeygenFlags{store: c.store}).inTPM(c.device); got != c.want || err != nil {
			t.Errorf("%+v: got %v, %v", c, got, err)
		}
	}
}
