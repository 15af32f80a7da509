package oatr_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/oatr"
	"github.com/trace-attest/trace/result"
)

func (w *world) source(context.Context) (oatr.Files, error) { return w.files(), nil }

func (w *world) verifyWith(f *oatr.Refresher) error {
	registry, err := f.Registry()
	if err == nil {
		_, err = registry.Verify(w.token(), w.want, w.now)
	}
	return err
}

func TestWhatARefreshTakes(t *testing.T) {
	newer, older := inManifest("11:30", "11:40"), inManifest("11:30", "11:20")
	// Each offer suspends the issuer, so the token shows whether it was taken.
	for name, c := range map[string]struct {
		changes        []change
		refresh, token result.Code
	}{
		"newer":             {[]change{newer}, result.OK, oatr.CodeIssuerSuspended},
		"newer list":        {[]change{inList("11:30", "11:40")}, result.OK, oatr.CodeIssuerSuspended},
		"the same date":     {nil, result.OK, result.OK},
		"older":             {[]change{older}, oatr.CodeRegistryRollback, result.OK},
		"with an old list":  {[]change{newer, inList("11:30", "11:20")}, oatr.CodeRegistryRollback, result.OK},
		"from the future":   {[]change{inManifest("11:30", "12:20")}, oatr.CodeRegistryFuture, result.OK},
		"forged":            {[]change{newer, func(w *world) { w.root = w.issuer }}, oatr.CodeRegistrySignature, result.OK},
		"newer, stale":      {[]change{newer, inManifest("12:30", "11:50")}, oatr.CodeRegistryStale, oatr.CodeRegistryStale},
		"nothing new, late": {[]change{after(time.Hour)}, oatr.CodeRegistryStale, oatr.CodeRegistryStale},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			f := oatr.NewRefresher(w.source, w.pinned(), w.clock)
			testkit.WantCode(t, w.verifyWith(f), oatr.CodeRegistryMissing)
			testkit.Check(t, f.Refresh(t.Context()))
			w.edit(&w.manifest, `"active"`, `"suspended"`)
			for _, change := range c.changes {
				change(w)
			}
			testkit.WantCode(t, f.Refresh(t.Context()), c.refresh)
			testkit.WantCode(t, w.verifyWith(f), c.token)
		})
	}
}

func TestSources(t *testing.T) {
	w, dir := newWorld(t), t.TempDir()
	server := httptest.NewServer(http.FileServer(http.Dir(dir)))
	defer server.Close()
	sources := []oatr.Source{oatr.FromFolder(dir + "/v1"), oatr.FromURL(server.URL+"/v1/", nil)}
	testkit.WriteFile(t, dir, "v1/manifest.json", w.files().Manifest)
	for _, source := range sources {
		testkit.WantError(t, oatr.NewRefresher(source, w.pinned(), w.clock).Refresh(t.Context()), "revocations.json")
	}
	testkit.WriteFile(t, dir, "v1/revocations.json", w.files().Revocations)
	for _, source := range sources {
		f := oatr.NewRefresher(source, w.pinned(), w.clock)
		testkit.Check(t, f.Refresh(t.Context()))
		testkit.Check(t, w.verifyWith(f))
	}
}

func TestTooLargeAFileIsNotRead(t *testing.T) {
	dir := t.TempDir()
	testkit.Check(t, os.Truncate(testkit.WriteFile(t, dir, oatr.ManifestFile, nil), limits.OATRFile+1))
	_, err := oatr.ReadFiles(dir)
	testkit.WantError(t, err, "manifest.json: larger than the limit")
}

func TestRunRefreshesAndReportsUntilItIsStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t)
		offers := make(chan oatr.Files, 2)
		offers <- oatr.Files{}
		offers <- w.files()
		f := oatr.NewRefresher(func(context.Context) (oatr.Files, error) { return <-offers, nil }, w.pinned(), w.clock)
		ctx, stop := context.WithTimeout(t.Context(), 2*oatr.DefaultRefresh+time.Second)
		defer stop()
		var reported []error
		f.Run(ctx, 0, func(err error) { reported = append(reported, err) })
		if len(reported) != 1 {
			t.Errorf("got %v", reported)
		}
		testkit.Check(t, w.verifyWith(f))
	})
}
