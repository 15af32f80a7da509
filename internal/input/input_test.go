package input_test

import (
	"errors"
	"io/fs"
	"testing"
	"testing/fstest"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
)

func TestTextReadsEveryEncoding(t *testing.T) {
	const clean = `{"name":"Grüße 😀"}`
	for name, saved := range testkit.Encodings([]byte(clean)) {
		if got, err := input.Text(saved); err != nil || string(got) != clean {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestTextRefusesBrokenUTF16(t *testing.T) {
	for _, saved := range []string{"\xff\xfea\x00b", "\xff\xfe\x3d\xd8a\x00", "\xff\xfe\x3d\xd8"} {
		_, err := input.Text([]byte(saved))
		testkit.WantError(t, err, "invalid UTF-16")
	}
}

func TestReadIn(t *testing.T) {
	folder := fstest.MapFS{"four": {Data: []byte("1234")}, "pipe": {Mode: fs.ModeNamedPipe}}
	if data, err := input.ReadIn(folder, "four", 4); err != nil || len(data) != 4 {
		t.Errorf("at the limit: %q, %v", data, err)
	}
	_, err := input.ReadIn(folder, "four", 3)
	if _, ok := errors.AsType[*limits.SizeError](err); !ok {
		t.Errorf("past the limit: %v", err)
	}
	_, err = input.ReadIn(folder, "pipe", 4)
	testkit.WantError(t, err, "pipe: is not a regular file")
	if _, err = input.ReadIn(folder, "absent", 4); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("absent file: %v", err)
	}
	_, err = input.Read(t.TempDir(), 4)
	testkit.WantError(t, err, "is a folder")
}

func FuzzText(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\x3d\xd8\x00\xde"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, _ := input.Text(data); len(got) > 2*len(data) {
			t.Errorf("%d bytes became %d", len(data), len(got))
		}
	})
}
