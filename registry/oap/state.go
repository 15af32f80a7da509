package oap

import (
	"path/filepath"

	"github.com/trace-attest/trace/internal/store"
)

const (
	stateFile    = "oap.db"
	stateFormat  = "oap-state"
	stateVersion = 1
	totalsBucket = "totals"
	keysBucket   = "idempotency"
)

// State keeps daily totals and idempotency keys on disk. It is safe for
// concurrent use. The file is open only while requests are in hand, so several
// processes can share one cap, and there is nothing to close.
type State struct{ store *store.Store }

// OpenState opens or creates the state in a folder.
func OpenState(dir string) (*State, error) {
	opened, err := store.Open(filepath.Join(dir, stateFile), stateFormat, stateVersion, totalsBucket, keysBucket)
	if err != nil {
		return nil, err
	}
	return &State{opened}, nil
}
