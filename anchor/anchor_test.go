package anchor_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/trace-attest/trace/anchor"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/ledgertest"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

func noon() time.Time { return time.Date(2026, 6, 12, 12, 0, 0, 0, time.UTC) }

func newRecord(t testkit.T, format record.Format, modelID string) *record.Record {
	claims := ledgertest.Claims(noon())
	claims.Model.ID = modelID
	return ledgertest.Sign(t, claims, testkit.Key(t, keys.EdDSA), format)
}

func fillers(count int) []anchor.Leaf {
	leaves := make([]anchor.Leaf, count)
	for i := range leaves {
		leaves[i] = sha256.Sum256(fmt.Append(nil, i))
	}
	return leaves
}

// anchored returns the entry of a batch of size leaves, and the proof of the given one.
func anchored(t testkit.T, leaf anchor.Leaf, index, size int) (string, anchor.Proof) {
	leaves := fillers(size)
	leaves[index] = leaf
	batch, err := anchor.NewBatch(leaves)
	testkit.Check(t, err)
	entry, err := batch.Entry("test/1.0.0", "b1", noon())
	testkit.Check(t, err)
	proof, err := batch.Proof(index)
	testkit.Check(t, err)
	return string(entry), proof
}

func readLog(t testkit.T, entries string) *anchor.Log {
	log := &anchor.Log{ID: "log"}
	testkit.Check(t, log.Read(strings.NewReader(entries)))
	return log
}

// plainRoot builds the tree as the anchor format describes it, level by level.
func plainRoot(level []anchor.Leaf) digest.Digest {
	for len(level) > 1 {
		var above []anchor.Leaf
		for pair := range slices.Chunk(level, 2) {
			node := pair[0]
			if len(pair) == 2 {
				node = sha256.Sum256(slices.Concat([]byte{1}, pair[0][:], pair[1][:]))
			}
			above = append(above, node)
		}
		level = above
	}
	return digest.FromSum(level[0][:])
}

func TestEachPlaceInEachSmallBatchIsFound(t *testing.T) {
	r := newRecord(t, record.JSON, "m")
	for size := 1; size <= 40; size++ {
		for index := range size {
			entry, proof := anchored(t, anchor.LeafOf(r), index, size)
			leaves := fillers(size)
			leaves[index] = anchor.LeafOf(r)
			if root := testkit.JSON(t, entry).Get("merkle_root"); !root.Is(string(plainRoot(leaves))) {
				t.Fatalf("a batch of %d has the root %s, want %s", size, root.Text(), plainRoot(leaves))
			}
			if found, err := readLog(t, entry).Find(r, nil, proof); err != nil || found.ID != "b1" || !found.Time.Equal(noon()) {
				t.Fatalf("leaf %d of %d: got %+v, %v", index, size, found, err)
			}
		}
	}
}

func TestAChangedProofIsRefused(t *testing.T) {
	r := newRecord(t, record.JSON, "m")
	testkit.Property(t, func(t *rapid.T) {
		size := rapid.IntRange(2, 600).Draw(t, "size")
		entry, proof := anchored(t, anchor.LeafOf(r), rapid.IntRange(0, size-1).Draw(t, "index"), size)
		at := rapid.IntRange(0, len(proof.AuditPath)-1).Draw(t, "at")
		switch rapid.IntRange(0, 3).Draw(t, "change") {
		case 0:
			proof.LeafIndex ^= 1 << rapid.IntRange(0, 63).Draw(t, "bit")
		case 1:
			proof.AuditPath[at] = digest.Of(nil)
		case 2:
			proof.AuditPath = slices.Delete(proof.AuditPath, at, at+1)
		case 3:
			proof.AuditPath = slices.Insert(proof.AuditPath, at, digest.Of(nil))
		}
		if _, err := readLog(t, entry).Find(r, nil, proof); err == nil {
			t.Fatalf("accepted %+v", proof)
		}
	})
}

func TestTheEntryMustFitTheProof(t *testing.T) {
	r := newRecord(t, record.JSON, "m")
	entry, proof := anchored(t, anchor.LeafOf(r), 2, 4)
	for _, count := range []string{"2", "3", "5"} {
		_, err := readLog(t, strings.Replace(entry, `"leaf_count":4`, `"leaf_count":`+count, 1)).Find(r, nil, proof)
		testkit.WantCode(t, err, anchor.CodeProofInvalid)
	}
	_, err := readLog(t, entry).Find(newRecord(t, record.JSON, "other"), nil, proof)
	testkit.WantCode(t, err, anchor.CodeNotInLog)
}

func TestTheLeafEscapesWhatIsNotASCII(t *testing.T) {
	r := newRecord(t, record.JSON, "modèle-😀")
	canonical, err := testkit.JSON(t, string(r.Bytes())).Canonical()
	testkit.Check(t, err)
	escaped := bytes.Replace(canonical, []byte("è"), []byte(`\u00e8`), 1)
	escaped = bytes.Replace(escaped, []byte("😀"), []byte(`\ud83d\ude00`), 1)
	if bytes.Equal(escaped, canonical) || anchor.LeafOf(r) != sha256.Sum256(append([]byte{0}, escaped...)) {
		t.Errorf("the leaf is not the hash of %s", escaped)
	}
}

func TestTheLeafOfACOSERecordIsItsMessage(t *testing.T) {
	r := newRecord(t, record.COSE, "m")
	if anchor.LeafOf(r) != sha256.Sum256(append([]byte{0}, r.Bytes()...)) {
		t.Error("the leaf is not the hash of the message")
	}
}

func TestAnEntryNamesItsConstruction(t *testing.T) {
	r := newRecord(t, record.JSON, "m")
	file := append(slices.Clone(r.Bytes()), '\n')
	exact, sorted := anchor.Leaf(sha256.Sum256(append([]byte{0}, file...))), anchor.LeafOf(r)
	for _, c := range []struct {
		construction string
		leaf         anchor.Leaf
		want         result.Code
	}{
		{"sorted-key", sorted, result.OK},
		{"as-transmitted", exact, result.OK},
		{"sorted-key", exact, anchor.CodeNotInLog},
		{"as-transmitted", sorted, anchor.CodeNotInLog},
		{"jcs", sorted, anchor.CodeNotInLog},
	} {
		entry, proof := anchored(t, c.leaf, 1, 3)
		_, err := readLog(t, `{"canonicalization_id":"`+c.construction+`",`+entry[1:]).Find(r, file, proof)
		testkit.WantCode(t, err, c.want)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	r := newRecord(t, record.JSON, "m")
	entry, proof := anchored(t, anchor.LeafOf(r), 4, 7)
	proofFile, err := proof.JSON()
	testkit.Check(t, err)
	proofs := testkit.Encodings(proofFile)
	for name, saved := range testkit.Encodings([]byte("\r\n" + entry + "\r\n\r\n")) {
		proof, err := anchor.ParseProof(proofs[name])
		testkit.Check(t, err)
		_, err = readLog(t, string(saved)).Find(r, nil, proof)
		testkit.Check(t, err)
	}
}

func TestMalformedProofs(t *testing.T) {
	for proof, want := range map[string]string{
		``:                                      "empty",
		`{"leaf_index":0`:                       "cut short",
		`{"leaf_index":0}`:                      `"audit_path" is missing`,
		`{"leaf_index":-1,"audit_path":[]}`:     "at /leaf_index",
		`{"leaf_index":0.5,"audit_path":[]}`:    "at /leaf_index",
		`{"leaf_index":0,"audit_path":["abc"]}`: "at /audit_path/0",
		`{"leaf_index":0,"audit_path":["sha384:` + strings.Repeat("0", 96) + `"]}`: "at /audit_path/0",
	} {
		_, err := anchor.ParseProof([]byte(proof))
		testkit.WantCode(t, err, anchor.CodeProofInvalid)
		testkit.WantError(t, err, want)
	}
}

func TestMalformedEntries(t *testing.T) {
	good, _ := anchored(t, anchor.Leaf{}, 0, 1)
	for _, c := range [][3]string{
		{`"leaf_count":1`, `"leaf_count":0`, "line 2: at /leaf_count"},
		{`12:00:00Z`, `noon`, "line 2: at /ts"},
		{`sha256:`, `sha1:`, "line 2: at /merkle_root"},
		{`"producer"`, `"maker"`, `"producer" is missing`},
		{`"b1"`, `"` + strings.Repeat("b", limits.BatchID+1) + `"`, "at /batch_id"},
		{`"b1"`, `"` + strings.Repeat("b", limits.LogEntry) + `"`, "larger than the limit"},
		{`}`, ``, "cut short"},
	} {
		testkit.WantError(t, new(anchor.Log).Read(strings.NewReader(good+strings.Replace(good, c[0], c[1], 1))), c[2])
	}
}

func TestBatchesThatCannotBe(t *testing.T) {
	_, err := anchor.NewBatch(nil)
	testkit.WantError(t, err, "at least one")
	batch, err := anchor.NewBatch(fillers(2))
	testkit.Check(t, err)
	_, err = batch.Proof(2)
	testkit.WantError(t, err, "no leaf 2")
	_, err = batch.Entry("", "", noon())
	testkit.WantError(t, err, "/producer")
	_, err = batch.Entry("p", anchor.NoEntry, noon())
	testkit.WantError(t, err, "stands for no entry")
}

func FuzzProof(f *testing.F) {
	r := newRecord(f, record.JSON, "m")
	entry, good := anchored(f, anchor.LeafOf(r), 4, 7)
	seed, err := good.JSON()
	testkit.Check(f, err)
	f.Add(seed)
	f.Add([]byte(`{"leaf_index":9223372036854775807,"audit_path":[]}`))
	log := readLog(f, entry)
	f.Fuzz(func(t *testing.T, data []byte) {
		proof, err := anchor.ParseProof(data)
		if err != nil {
			return
		}
		if _, err := log.Find(r, nil, proof); err == nil && (proof.LeafIndex != 4 || !slices.Equal(proof.AuditPath, good.AuditPath)) {
			t.Errorf("accepted %+v", proof)
		}
	})
}

func FuzzLog(f *testing.F) {
	entry, _ := anchored(f, anchor.Leaf{}, 0, 3)
	f.Add([]byte(entry + entry))
	f.Fuzz(func(t *testing.T, data []byte) {
		var log anchor.Log
		_ = log.Read(bytes.NewReader(data))
		if entry, found := log.Entry("b1"); found && entry.LeafCount < 1 {
			t.Errorf("kept %+v", entry)
		}
	})
}

// A lookup in a log of 100,000 entries, against one in a log of one.
func BenchmarkGoalFindInALargeLog(b *testing.B) {
	r := newRecord(b, record.JSON, "m")
	entry, proof := anchored(b, anchor.LeafOf(r), 4, 7)
	var many strings.Builder
	for i, root := range fillers(100_000) {
		fmt.Fprintf(&many, `{"ts":"2026-06-12T12:00:00Z","merkle_root":"sha256:%x","leaf_count":7,"producer":"p","batch_id":"%d"}`+"\n", root, i)
	}
	findIn := func(log *anchor.Log) func() {
		return func() {
			_, err := log.Find(r, nil, proof)
			testkit.Check(b, err)
		}
	}
	testkit.AtMost(b, 1.2, findIn(readLog(b, entry)), findIn(readLog(b, many.String()+entry)))
}
