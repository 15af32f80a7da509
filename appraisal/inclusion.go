package appraisal

import (
	"errors"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/trace-attest/trace/anchor"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

const (
	codeLogMissing   result.Code = "log_entries_missing"
	codeProofMissing result.Code = "proof_missing"
)

// logPosition lists where the auditor's logs hold a record.
type logPosition []placement

type placement struct {
	log   *anchor.Log
	entry anchor.Entry
}

func (a *audit) appraiseInclusion() inclusionFindings {
	if len(a.trust.Ledger.Logs) == 0 {
		detail := "you gave no log entries"
		if a.claims.Transparency != "" {
			detail = "you gave no log entries, and its URI alone proves nothing"
		}
		return inclusionFindings{check: result.Skipped(CheckTransparency, codeLogMissing, detail)}
	}
	position, err := a.place()
	if errors.Is(err, fs.ErrNotExist) {
		return inclusionFindings{check: result.Skipped(CheckTransparency, codeProofMissing, "no proof.json is beside the record")}
	} else if err != nil {
		return inclusionFindings{check: result.Failed(CheckTransparency, err)}
	}
	first := position[0].entry
	for _, other := range position[1:] {
		if other.entry.Time.Before(first.Time) {
			first = other.entry
		}
	}
	detail := "logged in batch " + text.Quote(first.ID) + " at " + first.Time.UTC().Format(time.RFC3339)
	return inclusionFindings{check: result.Passed(CheckTransparency, detail), included: true, loggedAt: first.Time, position: position}
}

// place returns one placement or more, or else an error.
func (a *audit) place() (position logPosition, err error) {
	proof, err := readProof(a.in)
	if err != nil {
		return nil, err
	}
	for _, log := range a.trust.Ledger.Logs {
		entry, findErr := log.Find(a.record, a.in.Record, proof)
		if findErr == nil {
			position = append(position, placement{log, entry})
		} else if result.CodeOf(err) != anchor.CodeProofInvalid { // which says more than not_in_log
			err = findErr
		}
	}
	if position != nil {
		return position, nil
	}
	return nil, err
}

// readProof prefers a proof that is named after the record's file.
func readProof(in Input) (anchor.Proof, error) {
	if in.Folder == nil {
		return anchor.Proof{}, fs.ErrNotExist
	}
	name := anchor.ProofFile(filepath.Base(in.Name))
	if _, err := fs.Stat(in.Folder, name); err != nil {
		name = record.ProofFile
	}
	data, err := input.ReadIn(in.Folder, name, limits.Proof)
	if err != nil {
		return anchor.Proof{}, result.Refuse(anchor.CodeProofInvalid, "%w", err)
	}
	proof, err := anchor.ParseProof(data)
	return proof, input.Named(name, err)
}
