// Package appraisal tells an auditor what a record proves and what it only
// claims. It opens no connection, and takes every trust anchor and expected
// value from the caller's Trust, never from the evidence.
package appraisal

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
	"github.com/trace-attest/trace/transcript"
)

// A Verifier judges records under one Trust. It is safe for concurrent use,
// and caches what it can, so keep one for many records.
type Verifier struct {
	trust    Trust
	now      func() time.Time
	keys     map[keys.Public]bool
	hardware hardwareState
	ledger   ledgerState
}

// New returns a Verifier that asks now for the time; pass time.Now.
func New(trust Trust, now func() time.Time) (*Verifier, error) {
	if err := trust.validate(); err != nil {
		return nil, err
	}
	v := &Verifier{trust: trust, now: now, keys: map[keys.Public]bool{}}
	for _, key := range trust.Keys {
		v.keys[key] = true
	}
	var err error
	if v.hardware, err = newHardwareState(&v.trust); err != nil {
		return nil, err
	}
	if v.ledger, err = newLedgerState(&v.trust); err != nil {
		return nil, err
	}
	return v, nil
}

// An Input is one record and what came with it.
type Input struct {
	// Name is how the result refers to the input.
	Name   string
	Record []byte
	// Folder, if set, is where the record's other files are found by name.
	Folder fs.FS
	// Transcript, if set, is used in place of the folder's. It may be opened
	// more than once.
	Transcript func() (io.ReadCloser, error)
	// Evidence, if set, is used in place of the folder's evidence.json.
	Evidence []byte
}

// ReadInput reads the record in a file, or the one in a record's folder.
func ReadInput(path string) (Input, error) {
	file, err := record.Find(path)
	if err != nil {
		return Input{}, err
	}
	data, err := input.Read(file, limits.Record)
	return Input{Name: file, Record: data, Folder: os.DirFS(filepath.Dir(file))}, err
}

// An Appraisal is a result with the things it was drawn from.
type Appraisal struct {
	result.Result
	// Record is nil unless its signature and schema are good. Its claims are
	// worth what the verdict says.
	Record *record.Record `json:"-"`
	// Transcript is nil unless one was read and matches the record.
	Transcript *transcript.Summary `json:"-"`
}

// VerifyFile is ReadInput and Verify. A file that cannot be read is an error;
// one that is no good is a verdict.
func (v *Verifier) VerifyFile(path string) (Appraisal, error) {
	in, err := ReadInput(path)
	if err != nil {
		return Appraisal{}, err
	}
	return v.Verify(in), nil
}
