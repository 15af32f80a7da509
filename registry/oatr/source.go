package oatr

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"os"

	"github.com/trace-attest/trace/internal/fetch"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
)

// The names of a registry's files, in a folder or below a URL.
const (
	ManifestFile    = "manifest.json"
	RevocationsFile = "revocations.json"
)

// Files is the content of a registry's two files, not yet verified.
type Files struct{ Manifest, Revocations []byte }

// ReadFiles reads the files in a folder. Root keys that lie beside them are
// never picked up.
func ReadFiles(dir string) (Files, error) {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return Files{}, input.Named(dir, errors.New("is a file; name the folder that holds "+ManifestFile+" and "+RevocationsFile))
	}
	files, err := getBoth(func(name string) ([]byte, error) { return input.ReadIn(os.DirFS(dir), name, limits.OATRFile) })
	return files, input.Named(dir, err)
}

func getBoth(get func(name string) ([]byte, error)) (files Files, err error) {
	if files.Manifest, err = get(ManifestFile); err == nil {
		files.Revocations, err = get(RevocationsFile)
	}
	return files, err
}

// A Source gets the newest files of a registry. It need not be trusted.
type Source func(context.Context) (Files, error)

// FromFolder is a Source for a folder that something else keeps current.
func FromFolder(dir string) Source {
	return func(context.Context) (Files, error) { return ReadFiles(dir) }
}

// FromURL is a Source for the files below base, which must be https, or http on
// loopback. client may be nil.
func FromURL(base string, client *http.Client) Source {
	if client == nil {
		client = fetch.NewClient()
	}
	return func(ctx context.Context) (Files, error) {
		return getBoth(func(name string) ([]byte, error) {
			address, err := url.JoinPath(base, name)
			if err != nil {
				return nil, err
			}
			response, err := fetch.Get(ctx, client, address, limits.OATRFile)
			return response.Body, err
		})
	}
}
