package agent

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/journal"
	"github.com/trace-attest/trace/internal/output"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/platform/software"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
	"github.com/trace-attest/trace/transcript"
)

// Errors of Recover that leave nothing to be done.
var (
	ErrRunning          = errors.New("its session is still running")
	ErrNothingToRecover = errors.New("there is nothing to recover")
)

// A Recovery is what Recover made of a crashed session.
type Recovery struct {
	// Issued covers every entry of the journal. It is signed with a new
	// software key: the session's own is gone, and the disk is not trusted.
	Issued
	// CheckpointDir holds the last record by the session's own key, which
	// covers the first CheckpointCalls calls.
	CheckpointDir   string
	CheckpointCalls int64
}

// Recover issues a record for the session whose folder is dir. The journal
// stays as it is.
func Recover(dir string, now time.Time) (Recovery, error) {
	if _, err := record.Find(dir); err == nil {
		return Recovery{}, ErrNothingToRecover
	}
	file, err := os.Open(filepath.Join(dir, record.JournalFile))
	if errors.Is(err, fs.ErrNotExist) {
		return Recovery{}, ErrNothingToRecover
	} else if err != nil {
		return Recovery{}, err
	}
	defer file.Close()
	if !journal.TryLock(file) {
		return Recovery{}, ErrRunning
	}
	w := wreck{dir: dir, checkpointDir: filepath.Join(dir, checkpointFolder), file: file}
	if err := w.survey(); err != nil {
		return Recovery{}, err
	}
	if err := errors.Join(w.completeCheckpoint(), w.setAsideLeftovers()); err != nil {
		return Recovery{}, err
	}
	issued, err := w.issue(now)
	return Recovery{issued, w.checkpointDir, w.signed.Calls}, err
}

// A wreck is what a crashed session left behind.
type wreck struct {
	dir, checkpointDir string
	file               *os.File

	checkpoint *record.Record
	sessionID  string
	state      *journal.State
	// signed is the prefix that the checkpoint covers. The sizes are those of
	// that prefix and of all whole lines, in bytes.
	signed           journal.Prefix
	signedSize, size int64
}

func (w *wreck) survey() (err error) {
	var checkpointErr error
	if w.checkpoint, checkpointErr = record.Load(w.checkpointDir); checkpointErr == nil && w.checkpoint.Claims.ToolTranscript == nil {
		checkpointErr = errors.New("the checkpoint covers no transcript")
	}
	w.state, err = journal.Replay(w.file, func(line []byte, state *journal.State) error {
		if w.size == 0 {
			w.sessionID = strictjson.Salvage(line, "session_id").Get("session_id").Text()
		}
		w.size += int64(len(line)) + 1
		if checkpointErr == nil && w.signedSize == 0 && state.Prefix().Hash == w.checkpoint.Claims.ToolTranscript.Hash {
			w.signed, w.signedSize = state.Prefix(), w.size
		}
		return nil
	})
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w; keep a copy, and cut the journal before that line to recover the rest", record.JournalFile, err)
	case errors.Is(checkpointErr, fs.ErrNotExist) && w.state.Entries() <= 1:
		return ErrNothingToRecover // it crashed before it took its first call
	case checkpointErr != nil:
		return checkpointErr
	case w.signedSize == 0:
		return fmt.Errorf("%s does not begin with the entries that its checkpoint signed; it was cut or replaced", record.JournalFile)
	}
	return nil
}

// completeCheckpoint makes the checkpoint a folder that verifies on its own.
func (w *wreck) completeCheckpoint() error {
	for _, shared := range []string{record.AttestationsFolder, record.PayloadsFolder} {
		if _, err := os.Stat(filepath.Join(w.dir, shared)); err == nil {
			// Without the link, those checks of the checkpoint say what is missing.
			_ = os.Symlink(filepath.Join("..", shared), filepath.Join(w.checkpointDir, shared))
		}
	}
	var batch output.Batch
	defer batch.Discard()
	_, err := stageTranscript(&batch, w.checkpointDir, io.NewSectionReader(w.file, 0, w.signedSize))
	switch {
	case errors.Is(err, fs.ErrExist): // from an earlier attempt
		return nil
	case err != nil:
		return err
	}
	return batch.Commit()
}

// setAsideLeftovers renames the files of a record that never appeared.
func (w *wreck) setAsideLeftovers() error {
	for _, name := range []string{record.TranscriptFile, record.SignerFile, record.EvidenceFile} {
		path := filepath.Join(w.dir, name)
		if err := os.Rename(path, path+".unfinished"); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return input.Named(name, err)
		}
	}
	return nil
}

func (w *wreck) issue(now time.Time) (Issued, error) {
	last, err := w.state.Extend(transcript.Entry{
		Type: transcript.SessionRecovered, Time: now.UTC(), SessionID: w.sessionID,
		Reason: fmt.Sprintf("the session crashed; its own key signed the first %d entries, in the record %s", w.signed.Entries, w.checkpoint.Digest()),
	})
	if err != nil {
		return Issued{}, err
	}
	a, err := w.softwareAgent(now)
	if err != nil {
		return Issued{}, err
	}
	lines := io.MultiReader(io.NewSectionReader(w.file, 0, w.size), bytes.NewReader(last))
	return a.issueJournal(w.dir, lines, w.state.Prefix())
}

// softwareAgent takes over the checkpoint's claims, less all that hardware or
// an appraisal stood behind.
func (w *wreck) softwareAgent(now time.Time) (*Agent, error) {
	claims, attester := w.checkpoint.Claims, software.Attester{}
	signer, err := attester.NewKey("")
	if err != nil {
		return nil, err
	}
	claims.Confirmation.Key, claims.Runtime, claims.Transparency = signer.Public(), record.Runtime{}, ""
	claims.Appraisal = record.Appraisal{Status: result.None, Verifier: noVerifier}
	a := &Agent{signer: signer, config: Config{Claims: claims, Attester: attester, Format: w.checkpoint.Format, Now: func() time.Time { return now }}}
	trial, err := a.attest(context.Background(), claims)
	a.claims = trial.Claims
	return a, err
}
