package store_test

import (
	"path/filepath"
	"testing"

	"github.com/trace-attest/trace/internal/store"
	"github.com/trace-attest/trace/internal/testkit"
)

func TestAnotherFormatIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state", "db")
	_, err := store.Open(path, "caps", 1, "totals")
	testkit.Check(t, err)
	_, err = store.Open(path, "caps", 2)
	testkit.WantError(t, err, `found a store of format "caps 1", want "caps 2"`)
}
