package anchor

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// CodeNotInLog is the code of a record whose proof leads to no entry of a log.
const CodeNotInLog result.Code = "not_in_log"

// A Log is an auditor's copy of a transparency log. The zero Log is empty.
// Once read, it is safe for concurrent use.
type Log struct {
	// ID is the name by which revocations refer to the log.
	ID string

	entries []Entry
	// Where a root or an ID comes twice, these hold the first: anyone can
	// publish it again later.
	bySortedRoot, byExactRoot map[[sha256.Size]byte]int32
	byID                      map[string]int32
}

// An Entry is one batch in a Log.
type Entry struct {
	// ID is the entry's batch_id.
	ID        string
	Time      time.Time
	LeafCount int64
	position  int32
}

// After reports whether e is later than another entry of its log, by order or
// by time: files that were read out of order must not make an entry early.
func (e Entry) After(other Entry) bool {
	return e.position > other.position || e.Time.After(other.Time)
}

// entryRule is open, because the reference registry adds members.
func entryRule() shape.Rule {
	id := shape.Match(fmt.Sprintf("a string of 1 to %d bytes", limits.BatchID), func(s string) bool { return s != "" && len(s) <= limits.BatchID })
	return shape.Open(
		shape.Required("ts", shape.Time),
		shape.Required("merkle_root", hashRule),
		shape.Required("leaf_count", shape.Int(1, shape.NoMaximum)),
		shape.Required("producer", shape.NonEmpty),
		shape.Required("batch_id", id),
		shape.Optional("canonicalization_id", shape.String),
	)
}

// Load adds the entries in a file, or those in the .ndjson and .jsonl files
// below a folder, in the order of their names.
func (l *Log) Load(path string) error {
	before := len(l.entries)
	var err error
	if info, statErr := os.Stat(path); statErr == nil && info.IsDir() {
		err = fs.WalkDir(os.DirFS(path), ".", func(name string, file fs.DirEntry, err error) error {
			name = filepath.Join(path, name)
			if ext := filepath.Ext(name); err != nil || !file.Type().IsRegular() || ext != ".ndjson" && ext != ".jsonl" {
				return input.Named(name, err)
			}
			return l.loadFile(name)
		})
	} else {
		err = l.loadFile(path)
	}
	if err == nil && len(l.entries) == before {
		return fmt.Errorf("%s: found no log entries; want JSON Lines, or a folder of .ndjson or .jsonl files", path)
	}
	return err
}

func (l *Log) loadFile(path string) error {
	file, err := input.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return input.Named(path, l.Read(file))
}

// Read adds entries, as JSON Lines in the log's order. They must come from the
// log, and not from whoever issued the records.
func (l *Log) Read(r io.Reader) error {
	if l.byID == nil {
		l.bySortedRoot, l.byExactRoot = map[[sha256.Size]byte]int32{}, map[[sha256.Size]byte]int32{}
		l.byID = map[string]int32{}
	}
	for stream, rule := strictjson.NewStream(r, limits.LogEntry), entryRule(); ; {
		line, err := stream.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case len(l.entries) == limits.LogEntries:
			return stream.Here(fmt.Errorf("more than the limit of %d entries; leave out the oldest", limits.LogEntries))
		}
		if err := rule(line); err != nil {
			return stream.Here(err)
		}
		l.add(line)
	}
}

// add takes a line that fits entryRule.
func (l *Log) add(line strictjson.Value) {
	entry := Entry{ID: line.Get("batch_id").Text(), position: int32(len(l.entries))}
	entry.Time, _ = time.Parse(time.RFC3339, line.Get("ts").Text())
	entry.LeafCount, _ = line.Get("leaf_count").Int()
	l.entries = append(l.entries, entry)
	keepFirst(l.byID, entry.ID, entry.position)

	// An entry of any other construction keeps its place, and proves nothing.
	root := [sha256.Size]byte(digest.Digest(line.Get("merkle_root").Text()).Sum())
	switch construction := line.Get("canonicalization_id"); {
	case !construction.Exists(), construction.Is("sorted-key"):
		keepFirst(l.bySortedRoot, root, entry.position)
	case construction.Is("as-transmitted"):
		keepFirst(l.byExactRoot, root, entry.position)
	}
}

func keepFirst[K comparable](index map[K]int32, key K, position int32) {
	if _, taken := index[key]; !taken {
		index[key] = position
	}
}

// Entry returns the first entry with an ID.
func (l *Log) Entry(id string) (entry Entry, found bool) {
	position, found := l.byID[id]
	if !found {
		return Entry{}, false
	}
	return l.entries[position], true
}

// Find returns the entry that the proof shows to hold a record. file is what
// the record was opened from, for entries whose leaves are "as-transmitted".
func (l *Log) Find(r *record.Record, file []byte, p Proof) (Entry, error) {
	entry, err := l.find(l.bySortedRoot, LeafOf(r), p)
	if len(l.byExactRoot) > 0 && result.CodeOf(err) == CodeNotInLog {
		return l.find(l.byExactRoot, hashLeaf(file), p)
	}
	return entry, err
}

func (l *Log) find(byRoot map[[sha256.Size]byte]int32, leaf Leaf, p Proof) (Entry, error) {
	size, err := p.fittingSize()
	if err != nil {
		return Entry{}, err
	}
	root, err := p.root(leaf, size)
	if err != nil {
		return Entry{}, err
	}
	position, found := byRoot[root]
	if !found {
		return Entry{}, result.Refuse(CodeNotInLog,
			"the proof leads to the root %s, which none of your log entries has; it is another record's, or your copy of the log lacks the batch", digest.FromSum(root[:]).Short())
	}
	entry := l.entries[position]
	if _, err := p.root(leaf, uint64(entry.LeafCount)); err != nil {
		return Entry{}, err
	}
	return entry, nil
}
