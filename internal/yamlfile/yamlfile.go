// Package yamlfile reads trust and config files. It is strict, because a
// setting that is dropped in silence is a check that never runs.
package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
)

// Decode fills the struct that into points to. An unknown key, a key without
// a value and a second document are errors.
func Decode(data []byte, into any) error {
	data, err := input.ValidText(data)
	if err != nil {
		return err
	}
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return strictjson.ErrEmpty
	} else if err != nil {
		return reword(err, into)
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) {
		return errors.New(`it holds more than one YAML document; remove the "---" between them`)
	}
	if err := checkNodes(&document); err != nil {
		return err
	}
	decoder = yaml.NewDecoder(bytes.NewReader(data))
	decoder.KnownFields(true)
	return reword(decoder.Decode(into), into)
}

// Resolve returns a path that a file in dir names, as seen from here.
func Resolve(dir, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, filepath.FromSlash(path))
}

// At puts a node's line before an error, for use in an UnmarshalYAML method.
func At(node *yaml.Node, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("line %d: %w", node.Line, err)
}

func checkNodes(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode && node.Tag == "!!null" {
		return At(node, errors.New("a value is missing; give one, or remove the line"))
	}
	if node.Kind == yaml.MappingNode {
		if err := checkKeys(node); err != nil {
			return err
		}
	}
	for _, child := range node.Content {
		if err := checkNodes(child); err != nil {
			return err
		}
	}
	return nil
}

// checkKeys goes first, because the library compares every key with every other.
func checkKeys(mapping *yaml.Node) error {
	if len(mapping.Content) > 2*limits.SettingsKeys {
		return At(mapping, fmt.Errorf("more keys than the limit of %d", limits.SettingsKeys))
	}
	lines := map[string]int{}
	for pair := range slices.Chunk(mapping.Content, 2) {
		key := pair[0]
		if first, twice := lines[key.Value]; twice {
			return At(key, fmt.Errorf("the key %s is already defined on line %d; keep one", text.Quote(key.Value), first))
		}
		lines[key.Value] = key.Line
	}
	return nil
}

// reword replaces the library's talk of Go types.
func reword(err error, into any) error {
	if err == nil {
		return nil
	}
	typeErr, ok := errors.AsType[*yaml.TypeError](err)
	if !ok {
		if message, isSyntax := strings.CutPrefix(err.Error(), "yaml: "); isSyntax {
			if strings.HasSuffix(message, "cannot start any token") {
				message += "; indent with spaces, not tabs, and quote a value that starts with @ or `"
			}
			return fmt.Errorf("not valid YAML: %s", message)
		}
		return err
	}
	message := typeErr.Errors[0]
	if m := regexp.MustCompile(`(?s)^(line \d+): field (.*) not found in type`).FindStringSubmatch(message); m != nil {
		known := keysOf(reflect.TypeOf(into), map[reflect.Type]bool{})
		return fmt.Errorf("%s: unknown key %s%s", m[1], text.Quote(m[2]), text.Suggest(m[2], known))
	}
	if m := regexp.MustCompile(`(?s)^(line \d+): cannot unmarshal !!(\w+).* into (\S+)`).FindStringSubmatch(message); m != nil {
		return fmt.Errorf("%s: found %s, want %s", m[1], kindName(m[2]), kindName(m[3]))
	}
	return errors.New(message)
}

// kindName describes a YAML tag or a Go type.
func kindName(name string) string {
	switch {
	case name == "seq", strings.HasPrefix(name, "[]"):
		return "a list"
	case name == "str", name == "string":
		return "text"
	case name == "bool":
		return "true or false"
	case name == "float":
		return "a fraction"
	case name == "time.Duration":
		return "a duration such as 90s or 24h"
	case name == "timestamp", name == "time.Time":
		return "a time"
	case strings.HasPrefix(strings.TrimPrefix(name, "u"), "int"):
		return "a whole number in range"
	case strings.HasPrefix(name, "map"):
		return "keys with values"
	}
	return "another kind of value"
}

func keysOf(t reflect.Type, seen map[reflect.Type]bool) (keys []string) {
	if seen[t] {
		return nil
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Map:
		return keysOf(t.Elem(), seen)
	case reflect.Struct:
		for field := range t.Fields() {
			if tag, ok := field.Tag.Lookup("yaml"); ok {
				key, _, _ := strings.Cut(tag, ",")
				keys = append(append(keys, key), keysOf(field.Type, seen)...)
			}
		}
	default:
	}
	return keys
}
