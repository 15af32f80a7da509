// Package collateral downloads what AMD and Intel publish about their hardware.
package collateral

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/armor"
	"github.com/trace-attest/trace/internal/fetch"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/output"
	"github.com/trace-attest/trace/platform"
)

const (
	// attempts bounds the requests for one piece.
	attempts = 4
	// firstPause is for a service that is busy and does not say for how long.
	// AMD's allows one such request in ten seconds.
	firstPause = 10 * time.Second
	// longestPause bounds the wait that a service may ask for.
	longestPause = 2 * time.Minute
)

// A Fetcher fills a folder. It makes one request at a time.
type Fetcher struct {
	Client *http.Client
	Dir    string
	// Pause waits before a request is repeated, or returns why it cannot.
	Pause func(context.Context, time.Duration) error
}

// Fetch gets one piece, and returns the paths of its files. A file is named
// after its content and never replaced, so the folder also serves later audits.
func (f Fetcher) Fetch(ctx context.Context, source platform.Source) (paths []string, err error) {
	if path := f.held(source); path != "" {
		return []string{path}, nil
	}
	response, err := f.get(ctx, source.URL)
	if err != nil {
		return nil, err
	}
	body := response.Body
	if !new(platform.Collateral).Add(body) {
		body = armor.Decode(body) // Intel's caching service sends CRLs in hex
	}
	path, err := f.store(source.Name, body)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source.URL, err)
	}
	if source.ChainHeader == "" {
		return []string{path}, nil
	}
	chain, _ := url.PathUnescape(response.Header.Get(source.ChainHeader)) // store refuses what is damaged
	chainPath, err := f.store("intel-signing-chain", []byte(chain))
	if err != nil {
		return []string{path}, fmt.Errorf("%s: the header %s: %w", source.URL, source.ChainHeader, err)
	}
	return []string{path, chainPath}, nil
}

// held returns the file of a lasting piece that is in the folder already.
func (f Fetcher) held(source platform.Source) string {
	entries, _ := os.ReadDir(f.Dir) // a folder that is not there holds nothing
	for _, entry := range entries {
		if source.Lasting && strings.HasPrefix(entry.Name(), source.Name+"-") {
			return filepath.Join(f.Dir, entry.Name())
		}
	}
	return ""
}

func (f Fetcher) get(ctx context.Context, address string) (fetch.Response, error) {
	for attempt := 1; ; attempt++ {
		response, err := fetch.Get(ctx, f.Client, address, limits.Collateral)
		refusal, refused := errors.AsType[*fetch.StatusError](err)
		if !refused || refusal.Status != http.StatusTooManyRequests && refusal.Status != http.StatusServiceUnavailable {
			return response, err
		}
		pause := pauseAsked(refusal.Header.Get("Retry-After"), time.Duration(attempt)*firstPause)
		if attempt == attempts || pause > longestPause {
			return response, fmt.Errorf("%w; try again in %s", err, pause)
		}
		if err := f.Pause(ctx, pause); err != nil {
			return response, err
		}
	}
}

// pauseAsked reads a Retry-After header: seconds, or a date.
func pauseAsked(header string, otherwise time.Duration) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(header); err == nil {
		return max(time.Until(date).Round(time.Second), time.Second)
	}
	return otherwise
}

func (f Fetcher) store(name string, content []byte) (string, error) {
	var found platform.Collateral
	if !found.Add(content) {
		return "", errors.New("the answer is no certificate, CRL or document of Intel's")
	}
	extension := ".der"
	if found.Documents != nil {
		extension = ".json"
	} else if strings.Contains(string(content), "-----BEGIN") {
		extension = ".pem"
	}
	path := filepath.Join(f.Dir, name+"-"+digest.Of(content).Hex()[:12]+extension)
	if err := output.Create(path, output.Shared, content); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", err
	}
	return path, nil
}
