package transcript_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/gowebpki/jcs"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/transcript"
)

func TestEveryLayoutGivesOneHash(t *testing.T) {
	const first, second, third = `{"z": 1.0, "entries": [], "é": "\u00e9"}`, `{"entry_type": "fault"}`, `{"entry_type": "tool_call"}`
	const canonical = `[{"entries":[],"z":1,"é":"é"},{"entry_type":"fault"},{"entry_type":"tool_call"}]`
	list := "[" + first + ",\r\n" + second + "," + third + "]"
	for _, layout := range []string{
		list,
		"\n" + first + "\r\n\r\n" + second + "\n" + third,
		`{"session_id": "s", "entries": ` + list + `, "bundle_signature": "AA"}`,
	} {
		for name, saved := range testkit.Encodings([]byte(layout)) {
			var written bytes.Buffer
			got, err := transcript.Read(bytes.NewReader(saved), transcript.Options{Canonical: &written})
			if err != nil || written.String() != canonical || got.Hash != digest.Of([]byte(canonical)) || got.Entries != 3 || got.Calls != 2 {
				t.Errorf("%s of %s: %+v, %s, %v", name, layout, got, &written, err)
			}
		}
	}
	if got, err := transcript.Read(strings.NewReader("[ ]"), transcript.Options{}); err != nil || got.Hash != digest.Of([]byte("[]")) {
		t.Errorf("no entries: %+v, %v", got, err)
	}
}

func TestSpellingsWithOneHashReadAlike(t *testing.T) {
	read := func(number string) (seen string) {
		file := `{"sequence_number":` + number + `,"trace_attest":{"version":` + number + `},"arguments":{"amount":` + number + `}}`
		summary, err := transcript.Read(strings.NewReader(file), transcript.Options{Visit: func(e transcript.Entry) error {
			seen = fmt.Sprint(e.Sequence, string(e.Arguments))
			return nil
		}})
		testkit.Check(t, err)
		return fmt.Sprint(seen, summary.Session, summary.Hash)
	}
	for _, spelling := range []string{"1.0", "10e-1"} {
		if got, want := read(spelling), read("1"); got != want {
			t.Errorf("%s reads as %s, and 1 as %s", spelling, got, want)
		}
	}
}

func TestBadTranscripts(t *testing.T) {
	for file, want := range map[string]string{
		"":                             "write [] for a run without calls",
		"[{},\n7]":                     "line 2: entry 2: found 7, want an object",
		"{}\n{\"n\":9007199254740993}": "line 2: entry 2: at /n: canonical JSON would round",
		"{}\n{}\n{\"a\":1,\"a\":2}":    "line 3, at /a: duplicate",
		`[{"first":"` + strings.Repeat("x", 40) + `"},{"outer":{"pad":"` + strings.Repeat("y", 40) + `","n":NaN}}]`: "at /1/outer/n: not valid JSON",
		`{"a":1,"a":2}`:                    "duplicate",
		`[{}`:                              "cut short",
		`[{},`:                             "cut short",
		"{}\n{\"a\":":                      "cut short",
		`[{}] [{}]`:                        "more follows",
		`{"entries":[{}]} {"tool_name":1}`: "more follows",
		"tool,decision\n":                  "not valid JSON",
		`[{"a":"` + strings.Repeat("x", limits.Entry) + `"}]`: "larger than the limit of 4 MiB",
	} {
		_, err := transcript.Read(strings.NewReader(file), transcript.Options{})
		testkit.WantError(t, err, want)
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(`{"session_id":"s","entries":[{"entry_type":"tool_call","latency_us":1.5}]}`))
	f.Add([]byte("{\"a\":[1e3]}\n{}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var canonical bytes.Buffer
		_, _ = transcript.Read(bytes.NewReader(data), transcript.Options{FollowChain: true})
		first, err := transcript.Read(bytes.NewReader(data), transcript.Options{Canonical: &canonical, Visit: func(transcript.Entry) error { return nil }})
		if err != nil {
			return
		}
		if again, err := transcript.Read(&canonical, transcript.Options{}); err != nil || again.Hash != first.Hash || again.Calls != first.Calls {
			t.Errorf("%+v became %+v, %v", first, again, err)
		}
	})
}

// sampleEntries returns about a megabyte of entries, each with a comma after it.
func sampleEntries() (list []byte) {
	for i := 0; len(list) < limits.MiB; i++ {
		list = fmt.Appendf(list, `{"sequence_number":%d,"timestamp_utc":"2026-08-10T18:50:57.230878Z","entry_type":"tool_call","tool_name":"lookup_order",`+
			`"policy_decision":"allow","latency_us":%d,"detail":{"order":"A-%d","items":[1,2.5]},"request_payload_hash":"%s"},`, i, i*7, i, digest.Of(list[len(list)/2:][:min(i, 9)]))
	}
	return list
}

func BenchmarkGoalHashRate(b *testing.B) {
	file := []byte("[" + string(sampleEntries()) + "{}]")
	testkit.AtLeast(b, 3, func() {
		canonical, err := jcs.Transform(file)
		testkit.Check(b, err)
		sha256.Sum256(canonical)
	}, func() {
		_, err := transcript.Read(bytes.NewReader(file), transcript.Options{})
		testkit.Check(b, err)
	})
}

// BenchmarkGoalHashMemory compares the peak heap at 1 GB with that at 100 MB.
func BenchmarkGoalHashMemory(b *testing.B) {
	megabyte := sampleEntries()
	peak := func(megabytes int) float64 {
		runtime.GC()
		var meter testkit.HeapMeter
		parts := []io.Reader{strings.NewReader("[")}
		for range megabytes {
			parts = append(parts, bytes.NewReader(megabyte), &meter)
		}
		_, err := transcript.Read(io.MultiReader(append(parts, strings.NewReader("{}]"))...), transcript.Options{})
		testkit.Check(b, err)
		return meter.Peak()
	}
	for b.Loop() {
		testkit.Flat(b, peak(100), peak(1000))
	}
}
