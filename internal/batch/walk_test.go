package batch_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"testing/iotest"

	"github.com/trace-attest/trace/internal/batch"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/result"
)

const (
	line     = `{"eat_profile":"x"}` + "\n"
	indented = "{\n  \"eat_profile\": {\n  }\n}\n"
)

// found writes each item as its name, and its note or trouble if it has one.
func found(stdin io.Reader, paths ...string) string {
	var items []string
	for item := range batch.Walk(paths, stdin) {
		name := filepath.ToSlash(item.Name)
		switch {
		case item.Note != "":
			name += "=" + string(item.Note)
		case item.Unreadable():
			name += "=" + string(batch.CodeUnreadable)
		case item.Err != nil:
			name += "=" + string(result.CodeOf(item.Err))
		}
		items = append(items, name)
	}
	return strings.Join(items, " ")
}

func TestStreamsAreSplitByLayout(t *testing.T) {
	large := `{"a":"` + strings.Repeat("x", limits.Record) + "\"}\n"
	for name, c := range map[string]struct{ text, want string }{
		"one line":              {line, "-"},
		"one indented":          {indented, "-"},
		"one, not indented":     {"{\n\"a\": [\n{\n}\n]\n}\n", "-"},
		"one, and then rubbish": {line + "rubbish", "-"},
		"nothing":               {"", "-"},
		"lines":                 {line + "\r\n \n" + line + strings.TrimSpace(line), "-:1 -:4 -:5"},
		"a broken first line":   {"{\"eat\n" + line + "rubbish\n" + line, "-:1 -:2 -:3 -:4"},
		"joined files":          {indented + line + strings.ReplaceAll(indented, "\n", "\r\n"), "-:1 -:5 -:6"},
		"a cut file among them": {indented[:12] + "\n" + indented, "-:1 -:3"},
		"a large line":          {line + large + line, "-:1 -:2=malformed -:3"},
		"a large record":        {large, "-=malformed"},
		"old line ends":         {strings.ReplaceAll(line+line, "\n", "\r"), "-:1 -:2"},
		"a list":                {"[\n" + line + "]", "-=not_a_record"},
		"COSE":                  {"\xd2\x84\n{\n{", "-"},
	} {
		if got := found(strings.NewReader(c.text), "-"); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
	for name, saved := range testkit.Encodings([]byte(line + line)) {
		for item := range batch.Walk([]string{"-"}, bytes.NewReader(saved)) {
			if string(item.Record) != line {
				t.Errorf("%s: got %q", name, item.Record)
			}
		}
	}
	if got := found(iotest.ErrReader(io.ErrClosedPipe), "-"); got != "-=input_unreadable" {
		t.Errorf("got %s", got)
	}
}

func TestAFolderIsSearchedAndNothingIsOverlooked(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{
		"a/record.json": "broken", "a/transcript.json": "[]", "a/signer.jwk": "{}", "a/evidence.json": "{}", "a/proof.json": "{}",
		"a/payloads/1.json": line, "a/attestations/1.json": line, "a/journal.jsonl": "", "a/checkpoint/record.cose": "",
		"crashed/journal.jsonl": "", "lost/transcript.json": "[]",
		"loose/.git/record.json": line, "loose/ONE.JSON": line, "loose/calls.jsonl": `{"arguments":{"cnf":1}}`, "loose/cut.json": "",
		"loose/list.json": "[" + line + "]", "loose/manifest.json": `{"version":"1"}`, "loose/many.jsonl": "{}\n" + line,
		"loose/notes.txt": line, "loose/payloads/record.json": line, "loose/x.cose": "",
	} {
		testkit.WriteFile(t, "q", name, []byte(content))
	}
	want := []string{
		"q/a/checkpoint/record.cose", "q/a/record.json", "q/crashed=session_open",
		"q/loose/.git=passed_over", "q/loose/ONE.JSON", "q/loose/calls.jsonl=passed_over", "q/loose/cut.json", "q/loose/list.json=not_a_record",
		"q/loose/manifest.json=passed_over", "q/loose/many.jsonl:1", "q/loose/many.jsonl:2", "q/loose/notes.txt=passed_over",
		"q/loose/payloads/record.json", "q/loose/x.cose", "q/lost=record_missing",
		"absent=input_unreadable", "q/loose/manifest.json", "q/lost=record_missing", "q/lost=input_unreadable",
	}
	if got := found(nil, "q", "absent", "q/loose/manifest.json", "q/lost"); got != strings.Join(want, " ") {
		t.Errorf("got\n%s", strings.ReplaceAll(got, " ", "\n"))
	}
}

func TestLinksLeadToFilesButNotRoundInCircles(t *testing.T) {
	t.Chdir(t.TempDir())
	testkit.WriteFile(t, "q", "a.json", []byte(line))
	for name, target := range map[string]string{"b.json": "a.json", "c.json": "absent", "d": ".", "e.json": os.DevNull} {
		if err := os.Symlink(target, filepath.Join("q", name)); err != nil {
			t.Skip(err)
		}
	}
	if got := found(nil, "q"); got != "q/a.json q/b.json q/c.json=input_unreadable q/d=passed_over q/e.json=input_unreadable" {
		t.Errorf("got %s", got)
	}
	if got := batch.Rereadable([]string{"-", os.DevNull, "q", "absent", "q/a.json"}); !slices.Equal(got, []string{"q", "q/a.json"}) {
		t.Errorf("got %q", got)
	}
}

func TestOnlyARecordsOwnFolderGoesWithIt(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a/record.json", "a/other.json", "b/loose.json", "b/lines.jsonl"} {
		testkit.WriteFile(t, dir, name, []byte(line))
	}
	var got []bool
	for item := range batch.Walk([]string{dir}, nil) {
		got = append(got, item.Folder != nil)
	}
	if !slices.Equal(got, []bool{false, true, false, true}) {
		t.Errorf("got %v", got)
	}
}

func TestARecordsFolderIsAFileSystem(t *testing.T) {
	dir, names := t.TempDir(), []string{"record.json", "transcript.json", "payloads/1.json"}
	for _, name := range names {
		testkit.WriteFile(t, dir, name, []byte(line))
	}
	items := slices.Collect(batch.Walk([]string{dir}, nil))
	testkit.Check(t, fstest.TestFS(items[0].Folder, names...))
}

func FuzzWalk(f *testing.F) {
	for _, seed := range []string{line, line + line, indented + indented, "{\n{\n}", "\xff\xfe{\x00\n\x00{\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var joined []byte
		whole := true
		for item := range batch.Walk([]string{"-"}, bytes.NewReader(data)) {
			joined, whole = append(joined, item.Record...), whole && item.Err == nil
		}
		// Splitting loses no record, whatever the layout.
		if mark := []byte("eat_profile"); whole && !bytes.ContainsAny(data, "\x00\xfe\xff") && bytes.Count(joined, mark) != bytes.Count(data, mark) {
			t.Errorf("%q became %q", data, joined)
		}
	})
}
