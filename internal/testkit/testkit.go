// Package testkit holds what the tests of several packages share.
package testkit

import (
	"encoding/binary"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"pgregory.net/rapid"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/result"
)

// T is what testing.T, testing.B, testing.F and rapid.T have in common.
type T interface {
	Helper()
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// Check ends the test if there is an error.
func Check(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

// WantError fails the test unless err's message contains want.
func WantError(t T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

// WantCode fails the test unless err carries the code.
func WantCode(t T, err error, want result.Code) {
	t.Helper()
	if got := result.CodeOf(err); got != want {
		t.Errorf("got code %s (%v), want %s", got, err, want)
	}
}

// WantCheck fails the test unless the check ended with the outcome and code.
func WantCheck(t T, r result.Result, id string, outcome result.Outcome, code result.Code) {
	t.Helper()
	if got := r.Check(id); got.Result != outcome || got.Code != code {
		t.Errorf("%s: got %+v, want %s %s", id, got, outcome, code)
	}
}

// WantOnlyFailure fails the test unless that check, and no other, failed.
func WantOnlyFailure(t T, r result.Result, id string, code result.Code) {
	t.Helper()
	WantCheck(t, r, id, result.Fail, code)
	for _, check := range r.Checks {
		if check.Result == result.Fail && check.ID != id {
			t.Errorf("%s failed too: %s", check.ID, check.Detail)
		}
	}
	if r.Verdict != result.Rejected {
		t.Errorf("the verdict is %s", r.Verdict)
	}
}

// JSON parses a document that the test knows to be valid.
func JSON(t T, document string) strictjson.Value {
	t.Helper()
	v, err := strictjson.Parse([]byte(document))
	Check(t, err)
	return v
}

// Key makes a new signing key.
func Key(t T, algorithm keys.Algorithm) *keys.Signer {
	t.Helper()
	signer, err := keys.Generate(algorithm)
	Check(t, err)
	return signer
}

// ReadFile returns the content of the file at the joined path.
func ReadFile(t T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	Check(t, err)
	return data
}

// WriteFile writes a file below dir, making folders, and returns its path.
func WriteFile(t T, dir, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	Check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	Check(t, os.WriteFile(path, data, 0o600))
	return path
}

// Property runs a property test from a fixed seed, unless -rapid.seed names one.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		Check(t, flag.Set("rapid.seed", "1"))
		Check(t, flag.Set("rapid.nofailfile", "true"))
	}
	rapid.Check(t, property)
}

// Encodings returns UTF-8 text in each encoding that editors save it in.
func Encodings(clean []byte) map[string][]byte {
	wide := func(order binary.AppendByteOrder, mark string) (out []byte) {
		for _, unit := range utf16.Encode([]rune(mark + string(clean))) {
			out = order.AppendUint16(out, unit)
		}
		return out
	}
	return map[string][]byte{
		"UTF-8":                clean,
		"UTF-8 with BOM":       append([]byte("\ufeff"), clean...),
		"UTF-16LE":             wide(binary.LittleEndian, "\ufeff"),
		"UTF-16BE":             wide(binary.BigEndian, "\ufeff"),
		"UTF-16LE without BOM": wide(binary.LittleEndian, ""),
	}
}
