package yamlfile_test

import (
	"strings"
	"testing"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/internal/yamlfile"
)

type settings struct {
	Keys   []string `yaml:"keys"`
	Limits struct {
		Level int `yaml:"require_level"`
	} `yaml:"limits"`
}

func TestNothingIsDroppedInSilence(t *testing.T) {
	for document, want := range map[string]string{
		"limits:\n  require-level: 1\n":  `line 2: unknown key "require-level"; did you mean "require_level"?`,
		"keys:\n":                        "line 1: a value is missing",
		"keys: [a]\nkeys: [b]\n":         "already defined",
		"keys: [a]\n---\nkeys: [b]\n":    "more than one YAML document",
		"keys: a\n":                      "line 1: found text, want a list",
		"keys: [a]\n# caf\xe9\n":         "line 2: invalid UTF-8",
		"keys:\n\t- a\n":                 "not tabs",
		strings.Repeat("a: b\n", 20_000): "more keys than the limit",
		"# nothing\n":                    "empty",
		"keys: [a\n":                     "not valid YAML",
	} {
		testkit.WantError(t, yamlfile.Decode([]byte(document), &settings{}), want)
	}
}

func TestEveryEncodingReadsAlike(t *testing.T) {
	for name, saved := range testkit.Encodings([]byte("keys:\r\n\r\n  - é\r\n")) {
		var got settings
		if err := yamlfile.Decode(saved, &got); err != nil || got.Keys[0] != "é" {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("keys: &k [a, 'b']\nlimits: {require_level: 1}\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := yamlfile.Decode(data, &settings{}); err != nil && err.Error() == "" {
			t.Error("the error says nothing")
		}
	})
}
