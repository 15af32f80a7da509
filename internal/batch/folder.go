package batch

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/record"
)

func (w *walker) folder(dir string) {
	files, err := list(dir)
	if err != nil {
		w.fail(dir, err)
		return
	}
	before := w.inputs
	hasRecord, hasJournal := files.has(record.JSONFile) || files.has(record.COSEFile), files.has(record.JournalFile)
	ofRun := hasRecord || hasJournal || files.has(record.TranscriptFile)
	for _, e := range files.entries {
		switch {
		case w.stopped:
			return
		case ofRun && (e.name == record.PayloadsFolder || e.name == record.AttestationsFolder):
		case !e.kind.IsDir() && isCompanion(e.name):
		case hasRecord && !isRecordName(e.name):
			w.entry(dir, e, nil) // the transcript here is another record's
		default:
			w.entry(dir, e, files)
		}
	}
	switch {
	case hasJournal && !hasRecord:
		w.note(CodeSessionOpen, dir, `it has a journal and no record; if the agent is gone, run "trace-agent recover" on it`)
	case ofRun && w.inputs == before:
		w.note(CodeRecordMissing, dir, "it has a transcript and no record")
	}
}

func (w *walker) entry(dir string, e entry, files fs.FS) {
	path := filepath.Join(dir, e.name)
	if strings.HasPrefix(e.name, ".") {
		w.note(CodePassedOver, path, "it is hidden")
		return
	}
	if e.kind.IsDir() {
		w.folder(path)
		return
	}
	var err error
	if e.kind&fs.ModeSymlink != 0 {
		var target fs.FileInfo
		if target, err = os.Stat(path); err == nil {
			e.kind = target.Mode()
		}
	}
	switch {
	case e.kind.IsDir():
		w.note(CodePassedOver, path, "it is a link to a folder, and those are not followed")
	case !slices.Contains([]string{".json", ".jsonl", ".ndjson", ".cose"}, extension(e.name)):
		w.note(CodePassedOver, path, "its name does not end in .json, .jsonl or .cose")
	case err != nil:
		w.fail(path, err)
	case !e.kind.IsRegular(): // opening a pipe could block for ever
		w.fail(path, input.ErrIrregular)
	default:
		w.file(source{name: path, folder: files, found: true})
	}
}

func extension(name string) string { return strings.ToLower(filepath.Ext(name)) }

func isRecordName(name string) bool { return name == record.JSONFile || name == record.COSEFile }

// isCompanion reports whether a file is one that goes with a record.
func isCompanion(name string) bool {
	switch name {
	case record.TranscriptFile, record.EvidenceFile, record.SignerFile, record.ProofFile, record.JournalFile, record.AuditBundleFile:
		return true
	}
	return strings.HasSuffix(name, "."+record.ProofFile) // of a loose record
}
