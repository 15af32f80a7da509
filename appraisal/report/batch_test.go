package report_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/appraisal/report"
	"github.com/trace-attest/trace/internal/desktest"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/transcript"
)

func basis() report.Basis {
	return report.Basis{Verifier: "trace-verify test", Made: desktest.Now(), At: desktest.Now()}
}

func batchText(t *testing.T, b *report.Batch) string {
	var out strings.Builder
	testkit.Check(t, b.Text(&out, false))
	return out.String()
}

func batchPage(t *testing.T, b *report.Batch) string {
	var out strings.Builder
	testkit.Check(t, b.HTML(&out, basis()))
	return out.String()
}

// wantInOrder fails the test unless the parts follow each other in text.
func wantInOrder(t *testing.T, text string, parts ...string) {
	t.Helper()
	rest := text
	for _, part := range parts {
		var found bool
		if _, rest, found = strings.Cut(rest, part); !found {
			t.Fatalf("%q is missing or too early in:\n%s", part, text[max(0, strings.Index(text, "<body>")):min(len(text), 16000)])
		}
	}
}

// quarter sums up n records, of which the one in the middle was changed.
func quarter(t *testing.T, n int, trust appraisal.Trust) *report.Batch {
	signer := testkit.Key(t, keys.EdDSA)
	trust.Keys = []keys.Public{signer.Public()}
	verifier, b := desktest.Verifier(t, trust), &report.Batch{}
	for i, line := range desktest.Quarter(t, signer, n, n/2) {
		b.Add(verifier.Verify(appraisal.Input{Name: fmt.Sprintf("q3/%06d/record.json", i), Record: line}))
	}
	return b
}

func TestTheChangedRecordComesFirst(t *testing.T) {
	b := quarter(t, 1200, appraisal.Trust{MaxAge: appraisal.NoMaxAge})
	wantInOrder(t, batchText(t, b), "REJECTED  1 of 1,200 records\n\n  fail  signature: signature_invalid in 1 record\n        q3/000600/",
		"1,199 accepted, 0 unproven, 1 rejected", "policy_unchecked in 1,199 records", "explain signature_invalid")
	wantInOrder(t, batchPage(t, b), "1 of 1,200 records rejected", "q3/000600/", "Totals", "Timeline", "A bar is 1 day", "Left out: 1 input", "1,000 of 1,200")

	// Also when nearly all the others are rejected for their age.
	b = quarter(t, 300, appraisal.Trust{})
	wantInOrder(t, batchText(t, b), "q3/000150/", "too_old in 296 records", "q3/000000/", "and 291 more")
	wantInOrder(t, batchPage(t, b), "q3/000150/", "q3/000000/", "190 more", "Another 96")
}

func TestDuplicatesAndGaps(t *testing.T) {
	s, other := desktest.NewService(t, record.Enforce, ""), desktest.NewService(t, record.Enforce, "")
	var b report.Batch
	add := func(s *desktest.Service, name, dir string) {
		_, a := s.Verify(dir)
		a.File = name
		b.Add(a)
	}
	var dirs []string
	for range 7 {
		dirs = append(dirs, s.Session(agent.SessionConfig{}))
	}
	add(s, "2nd", dirs[1])
	add(s, "1st", dirs[0])
	add(other, "other", other.Session(agent.SessionConfig{}))
	if text := batchText(t, &b); strings.Contains(text, "note") {
		t.Errorf("got %s", text)
	}
	add(s, "7th", dirs[6])
	add(s, "4th", dirs[3])
	// Layout does not hide a copy.
	file := filepath.Join(dirs[1], record.JSONFile)
	testkit.Check(t, os.WriteFile(file, testkit.JSON(t, string(testkit.ReadFile(t, file))).Sorted(), 0o600))
	add(s, "copy", dirs[1])
	wantInOrder(t, batchText(t, &b), "ACCEPTED  6 of 6", "record_duplicate (1)", "copy: it repeats 2nd",
		"sequence_gap (2)", "4th: it is number 4 of the key "+s.Key().String()[:16], "number 3 is not here", "7th: ", "numbers 5 to 6 are not here")
}

func TestWhichNumberPlacesARecord(t *testing.T) {
	s := desktest.NewService(t, record.Enforce, "")
	for want, edit := range map[string]func(*appraisal.Appraisal){
		"numbers 1 to 4": func(a *appraisal.Appraisal) { a.Record.Gateway = &record.Gateway{SequenceNumber: 5} },
		"": func(a *appraisal.Appraisal) {
			a.Transcript = &transcript.Summary{Session: &transcript.Session{Number: 5}, Last: transcript.SessionRecovered}
		},
	} {
		var b report.Batch
		_, first := s.Verify(s.Sign())
		_, second := s.Verify(s.Sign("{}"))
		edit(&second)
		b.Add(first)
		b.Add(second)
		if text := batchText(t, &b); !strings.Contains(text, want) || strings.Contains(text, "sequence_gap") != (want != "") {
			t.Errorf("want %q in %s", want, text)
		}
	}
}

// hugeBatch sums up 100,000 results without verifying as many: the changed one,
// and one record under many names and dates, as if that had been signed.
func hugeBatch(t *testing.T, halfway func()) *report.Batch {
	const n = 100_000
	s, b := desktest.NewService(t, record.Enforce, ""), &report.Batch{}
	in, good := s.Verify(s.Sign())
	in.Record = []byte(strings.Replace(string(in.Record), "internal", "public", 1))
	changed := desktest.Verifier(t, s.Trust).Verify(in)
	for i := range n {
		a := good
		if i == n/2 {
			a = changed
			halfway()
		}
		a.File, good.Record.Claims.IssuedAt = fmt.Sprintf("q3/%06d/record.json", i), desktest.Now().Unix()-int64(i)*77
		b.Add(a)
	}
	return b
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestOnlyDigestsGrowWithABatch(t *testing.T) {
	var before int64
	b := hugeBatch(t, func() { before = liveHeap() })
	if grown := liveHeap() - before; grown > 100_000 {
		t.Errorf("50,000 copies of a known record took %d bytes", grown)
	}
	if page := batchPage(t, b); len(page) > 400_000 {
		t.Errorf("the page has %d bytes", len(page))
	}
}

func TestATimelineTakesAnyDates(t *testing.T) {
	s := desktest.NewService(t, record.Enforce, "")
	_, a := s.Verify(s.Sign())
	var b report.Batch
	for _, a.Record.Claims.IssuedAt = range []int64{1 << 62, -5, 1e9, 1e9 + 1} {
		b.Add(a)
	}
	page := batchPage(t, &b)
	if wantInOrder(t, page, "1970-01-01", "9999-12-31"); strings.Count(page, "<div title") > 100 {
		t.Errorf("got %d bars", strings.Count(page, "<div title"))
	}
}
