// Package policy loads a Cedar bundle, hashes it as cMCP does, and decides
// tool calls with it.
package policy

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cedar-policy/cedar-go"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
)

const manifestFile, schemaFile = "manifest.json", "schema.cedarschema"

// A Bundle is a set of Cedar policies that parse. It is safe for concurrent use.
type Bundle struct {
	source    source
	hash      digest.Digest
	policies  *cedar.PolicySet
	rules     map[cedar.PolicyID]rule
	arguments argumentNames
}

// source is a bundle's files as they were saved.
type source struct {
	folder   bool
	files    []file
	schema   []byte
	manifest strictjson.Value
}

type file struct {
	name string
	data []byte
}

// Load reads one policy file, or a folder of *.cedar files with an optional
// manifest.json and schema.cedarschema.
func Load(path string) (*Bundle, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		bundle, err := LoadFS(os.DirFS(path))
		return bundle, input.Named(path, err)
	}
	data, err := input.Read(path, limits.Policy)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse reads the content of one policy file; name is for messages and rule ids.
func Parse(name string, data []byte) (*Bundle, error) {
	return compile(source{files: []file{{name, data}}})
}

// LoadFS reads a bundle's folder.
func LoadFS(folder fs.FS) (*Bundle, error) {
	s := source{folder: true}
	var err error
	if s.files, err = readPolicies(folder); err != nil {
		return nil, err
	}
	if s.schema, err = input.ReadIn(folder, schemaFile, limits.Policy); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if s.manifest, err = readManifest(folder); err != nil {
		return nil, err
	}
	return compile(s)
}

// Hash returns the value for a record's policy.bundle_hash.
func (b *Bundle) Hash() digest.Digest { return b.hash }

// Version returns the version that the manifest gives, or "".
func (b *Bundle) Version() string { return b.source.manifest.Get("version").Text() }

// Len returns the number of policies. A bundle without any denies every call.
func (b *Bundle) Len() int { return len(b.rules) }

func readPolicies(folder fs.FS) (files []file, err error) {
	seen, size := 0, 0
	err = fs.WalkDir(folder, ".", func(name string, entry fs.DirEntry, err error) error {
		if seen++; seen > limits.PolicyFiles {
			return fmt.Errorf("the folder holds more than the limit of %d files; name the bundle's own folder", limits.PolicyFiles)
		}
		if err != nil || entry.IsDir() {
			return err
		}
		if extension := filepath.Ext(name); extension != ".cedar" {
			if strings.EqualFold(extension, ".cedar") {
				return fmt.Errorf("%s: its rules would be left out; rename it to end in .cedar", name)
			}
			return nil
		}
		data, err := input.ReadIn(folder, name, limits.Policy)
		if size += len(data); size > limits.Policy {
			return fmt.Errorf("its policies together are %w", &limits.SizeError{Limit: limits.Policy})
		}
		files = append(files, file{name, data})
		return err
	})
	if err == nil && files == nil {
		err = errors.New("found no *.cedar file in the folder")
	}
	return files, err
}

func readManifest(folder fs.FS) (strictjson.Value, error) {
	data, err := input.ReadIn(folder, manifestFile, limits.Settings)
	if errors.Is(err, fs.ErrNotExist) {
		data = []byte("{}")
	} else if err != nil {
		return strictjson.Value{}, err
	}
	manifest, err := strictjson.ParseFile(data)
	if err == nil {
		err = shape.Open()(manifest)
	}
	return manifest.Without("signature"), input.Named(manifestFile, err)
}
