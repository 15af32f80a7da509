package appraisal_test

import (
	"bytes"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/result"
)

// atItsOwnTime judges an input as of the iat that it states.
func atItsOwnTime(t *testing.T, trust appraisal.Trust, in appraisal.Input) result.Result {
	t.Helper()
	document := testkit.JSON(t, string(in.Record))
	plain, _ := document.Get("iat").Int()
	wrapped, _ := document.Get("trace", "iat").Int()
	verifier, err := appraisal.New(trust, func() time.Time { return time.Unix(plain+wrapped, 0) })
	testkit.Check(t, err)
	return verifier.Verify(in).Result
}

func TestUpstreamsRecordsVerifyAtTheirOwnTime(t *testing.T) {
	files, err := filepath.Glob(testkit.VectorPath(t, "trace/records/*.json"))
	if err != nil || len(files) < 7 {
		t.Fatalf("found %d records, %v", len(files), err)
	}
	for _, file := range files {
		want := result.Unproven
		if name := filepath.Base(file); name == "unsigned-sev-snp.json" || name == "wrong-profile.json" {
			want = result.Rejected
		}
		if got := atItsOwnTime(t, appraisal.Trust{}, appraisal.Input{Record: testkit.ReadFile(t, file)}); got.Verdict != want {
			t.Errorf("%s: got %+v, want %s", file, got, want)
		}
	}
}

func TestAnAlteredAuditBundleIsRejected(t *testing.T) {
	claim := testkit.Vector(t, "trace/cmcp/robot-cell/record.json")
	bundle := testkit.JSON(t, string(testkit.Vector(t, "trace/cmcp/robot-cell/audit-bundle.json")))
	var entries []string
	for _, entry := range bundle.Get("entries").Elements() {
		entries = append(entries, string(entry.Bytes()))
	}
	judge := func(transcript []byte) result.Result {
		return atItsOwnTime(t, appraisal.Trust{}, appraisal.Input{Record: claim, Transcript: func() (io.ReadCloser, error) {
			return io.NopCloser(bytes.NewReader(transcript)), nil
		}})
	}
	lines := func(entries []string) []byte { return []byte(strings.Join(entries, "\n")) }
	testkit.WantCheck(t, judge(bundle.Bytes()), "transcript", result.Pass, result.OK)
	testkit.WantCheck(t, judge(lines(entries)), "transcript", result.Pass, result.OK)
	testkit.WantOnlyFailure(t, judge(bytes.Replace(lines(entries), []byte(`"deny"`), []byte(`"allow"`), 1)), "transcript", "chain_broken")
	testkit.WantOnlyFailure(t, judge(lines(slices.Concat(entries[:3], entries[4:]))), "transcript", "chain_broken")
	testkit.WantOnlyFailure(t, judge(lines(entries[:len(entries)-1])), "transcript", "transcript_mismatch")
	forged := bundle.With("bundle_signature", strictjson.Quote(strings.Repeat("A", 86)))
	testkit.WantOnlyFailure(t, judge(forged.Bytes()), "transcript", "bundle_signature_invalid")

	claim = bytes.Replace(claim, []byte(`"length": 9`), []byte(`"length": 8`), 1)
	testkit.WantOnlyFailure(t, judge(bundle.Bytes()), "signature", "signature_invalid")
}
