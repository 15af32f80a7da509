package appraisal

import (
	"crypto/sha256"
	"crypto/sha512"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/trace-attest/trace/anchor"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/keys"
)

// LedgerTrust holds what the auditor got from third parties: log entries,
// revocations, artifacts and builders, and the records of a delegation chain.
type LedgerTrust struct {
	// Logs must come from the logs' operators, not from the records' issuer.
	Logs []*anchor.Log

	// Revocations are signed bundles. New refuses any that is not the work of
	// the RevocationAuthorities.
	Revocations           []RevocationFile
	RevocationAuthorities []keys.Public

	// Artifacts are the digests of the workloads that the auditor holds.
	Artifacts []digest.Digest
	Builders  []string

	// Parents are records that delegated work. If there are any, a delegation
	// whose parent is not at hand fails; otherwise it gives a warning.
	Parents []Input
	// FindParent, if set, looks for a parent that Parents lacks, by its
	// record.Record.Digest. It is called from many goroutines.
	FindParent func(digest.Digest) (parent Input, found bool)
}

// A RevocationFile is a revocation bundle, with a name for errors to use.
type RevocationFile struct {
	Name string
	Data []byte
}

// AddLogEntries reads a file or folder of entries into the log with that ID,
// which may be empty. Add the oldest first.
func (t *LedgerTrust) AddLogEntries(logID, path string) error {
	at := slices.IndexFunc(t.Logs, func(log *anchor.Log) bool { return log.ID == logID })
	if at < 0 {
		at, t.Logs = len(t.Logs), append(t.Logs, &anchor.Log{ID: logID})
	}
	return t.Logs[at].Load(path)
}

// AddRevocations reads a revocation bundle.
func (t *LedgerTrust) AddRevocations(path string) error {
	data, err := input.Read(path, limits.Revocations)
	if err == nil {
		t.Revocations = append(t.Revocations, RevocationFile{path, data})
	}
	return err
}

// AddArtifact approves the artifact in a file, or the one with a digest.
func (t *LedgerTrust) AddArtifact(pathOrHash string) error {
	if isHash(pathOrHash) {
		hash, err := digest.Parse(pathOrHash)
		if err == nil {
			t.Artifacts = append(t.Artifacts, hash)
		}
		return err
	}
	file, err := input.Open(pathOrHash)
	if err != nil {
		return err
	}
	defer file.Close()
	narrow, wide := sha256.New(), sha512.New384() // a record may name either
	if _, err := io.Copy(io.MultiWriter(narrow, wide), file); err != nil {
		return input.Named(pathOrHash, err)
	}
	t.Artifacts = append(t.Artifacts, digest.FromSum(narrow.Sum(nil)), digest.FromSum(wide.Sum(nil)))
	return nil
}

// ledgerState is what a Verifier keeps between records.
type ledgerState struct {
	revocations revocations
	chains      *chains
}

func newLedgerState(trust *Trust) (state ledgerState, err error) {
	if slices.Contains(trust.Ledger.Builders, "") {
		return state, errors.New("a trusted builder's name is empty")
	}
	for _, artifact := range trust.Ledger.Artifacts {
		if !artifact.Valid() {
			return state, fmt.Errorf("an artifact's digest is not %s", digest.Syntax)
		}
	}
	state.chains = newChains(trust.Ledger.Parents)
	state.revocations, err = openRevocations(&trust.Ledger)
	return state, err
}
