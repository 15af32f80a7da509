package agent

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/trace-attest/trace/internal/output"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/transcript"
)

// A TranscriptError is a fault in the transcript that Issue was given.
type TranscriptError struct{ Err error }

func (e *TranscriptError) Error() string { return "transcript: " + e.Err.Error() }
func (e *TranscriptError) Unwrap() error { return e.Err }

// Issue signs a record for a finished run and writes its folder, dir. The
// transcript is a JSON array, JSON Lines or a cMCP audit bundle. The files
// appear whole or not at all, and nothing is overwritten.
func (a *Agent) Issue(dir string, calls io.Reader) (Issued, error) {
	return a.issue(dir, calls, func(summary transcript.Summary) (record.Claims, error) {
		return a.claimsFor(summary.Hash, summary.Calls), nil
	})
}

func (a *Agent) issue(dir string, calls io.Reader, claim func(transcript.Summary) (record.Claims, error)) (Issued, error) {
	for _, name := range []string{record.JSONFile, record.COSEFile, record.EvidenceFile} {
		if err := output.Vacant(filepath.Join(dir, name)); err != nil {
			return Issued{}, err
		}
	}
	var batch output.Batch
	defer batch.Discard()
	summary, err := stageTranscript(&batch, dir, calls)
	if err != nil {
		return Issued{}, err
	}
	claims, err := claim(summary)
	if err != nil {
		return Issued{}, err
	}
	issued, err := a.sign(claims)
	if err == nil {
		err = a.stageRecord(&batch, dir, issued.Record)
	}
	if err == nil {
		err = batch.Commit()
	}
	issued.Dir = dir
	return issued, err
}

func stageTranscript(batch *output.Batch, dir string, calls io.Reader) (summary transcript.Summary, err error) {
	path := filepath.Join(dir, record.TranscriptFile)
	err = batch.Stream(path, output.Shared, func(w io.Writer) error {
		sink := &watchedWriter{Writer: w}
		summary, err = transcript.Read(calls, transcript.Options{Canonical: sink})
		switch {
		case sink.err != nil:
			return fmt.Errorf("writing %s: %w", path, sink.err)
		case err != nil:
			return &TranscriptError{err}
		}
		return nil
	})
	return summary, err
}

// stageRecord puts the record last: once it is there, so is the rest.
func (a *Agent) stageRecord(batch *output.Batch, dir string, signed []byte) error {
	err := batch.Add(filepath.Join(dir, record.SignerFile), output.Shared, append(a.Key().JWK(), '\n'))
	if a.evidence != nil {
		err = errors.Join(err, batch.Add(filepath.Join(dir, record.EvidenceFile), output.Shared, a.evidence))
	}
	return errors.Join(err, batch.Add(filepath.Join(dir, a.config.Format.File()), output.Shared, signed))
}

// A watchedWriter tells a full disk from a bad transcript.
type watchedWriter struct {
	io.Writer
	err error
}

func (w *watchedWriter) Write(p []byte) (n int, err error) {
	n, w.err = w.Writer.Write(p)
	return n, w.err
}
