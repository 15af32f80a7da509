package clitest

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
)

func TestDesk(t *testing.T) {
	auditor, err := testkit.Key(t, keys.ES256).PrivatePEM()
	testkit.Check(t, err)
	runScripts(t, "desk", func(env *testscript.Env) error {
		return os.WriteFile(filepath.Join(env.WorkDir, "auditor.pem"), auditor, 0o600)
	})
}
