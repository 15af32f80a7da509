package appraisal_test

import (
	"bytes"
	"crypto/sha512"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/trace-attest/trace/anchor"
	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/ledgertest"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// A ledgerWorld has a trusted signer, a revocation authority and a clock.
type ledgerWorld struct {
	t                 *testing.T
	now               time.Time
	signer, authority *keys.Signer
	trust             appraisal.Trust
}

func newLedgerWorld(t *testing.T) *ledgerWorld {
	w := &ledgerWorld{t: t, now: time.Unix(1_790_000_000, 0), signer: testkit.Key(t, keys.EdDSA), authority: testkit.Key(t, keys.EdDSA)}
	w.trust.Keys = []keys.Public{w.signer.Public()}
	w.trust.Ledger.RevocationAuthorities = []keys.Public{w.authority.Public()}
	return w
}

// issue signs a record now, and lets a minute pass.
func (w *ledgerWorld) issue(edits ...func(*record.Claims)) appraisal.Input {
	claims := ledgertest.Claims(w.now)
	for _, edit := range edits {
		edit(&claims)
	}
	w.now = w.now.Add(time.Minute)
	return appraisal.Input{Name: record.JSONFile, Record: ledgertest.Sign(w.t, claims, w.signer, record.JSON).Bytes()}
}

func (w *ledgerWorld) open(in appraisal.Input) *record.Record {
	opened, err := record.Open(in.Record)
	testkit.Check(w.t, err)
	return opened
}

// anchor puts a record into a batch of two at the end of a log.
func (w *ledgerWorld) anchor(in appraisal.Input, logID, batchID string) appraisal.Input {
	batch, err := anchor.NewBatch([]anchor.Leaf{{}, anchor.LeafOf(w.open(in))})
	testkit.Check(w.t, err)
	entry, err := batch.Entry("test/1.0.0", batchID, w.now)
	testkit.Check(w.t, err)
	testkit.Check(w.t, w.trust.Ledger.AddLogEntries(logID, testkit.WriteFile(w.t, w.t.TempDir(), "log.jsonl", entry)))
	proof, err := batch.Proof(1)
	testkit.Check(w.t, err)
	data, err := proof.JSON()
	testkit.Check(w.t, err)
	in.Folder = fstest.MapFS{record.ProofFile: {Data: data}}
	return in
}

func (w *ledgerWorld) verify(in appraisal.Input) result.Result {
	w.t.Helper()
	verifier, err := appraisal.New(w.trust, func() time.Time { return w.now })
	testkit.Check(w.t, err)
	return verifier.Verify(in).Result
}

// want checks one outcome, and that nothing else failed.
func (w *ledgerWorld) want(in appraisal.Input, id string, outcome result.Outcome, code result.Code, detail string) {
	w.t.Helper()
	r := w.verify(in)
	if outcome == result.Fail {
		testkit.WantOnlyFailure(w.t, r, id, code)
	} else if testkit.WantCheck(w.t, r, id, outcome, code); r.Verdict == result.Rejected {
		w.t.Errorf("rejected: %+v", r.Checks)
	}
	if got := r.Check(id).Detail; !strings.Contains(got, detail) {
		w.t.Errorf("the detail %q lacks %q", got, detail)
	}
}

func TestInclusion(t *testing.T) {
	const id = appraisal.CheckTransparency
	w := newLedgerWorld(t)
	w.want(w.issue(func(c *record.Claims) { c.Transparency = "https://log.example/1" }), id, result.Skip, "log_entries_missing", "URI alone")
	in := w.anchor(w.issue(), "", "b1")
	w.want(in, id, result.Pass, result.OK, `batch "b1"`)
	if level := w.verify(in).Level; level != 0 {
		t.Errorf("a log entry without hardware gave level %d", level)
	}

	other := w.issue()
	w.want(other, id, result.Skip, "proof_missing", "")
	other.Folder = fstest.MapFS{}
	w.want(other, id, result.Skip, "proof_missing", "")
	other.Folder = in.Folder
	w.want(other, id, result.Fail, "not_in_log", "another record's")
	for proof, detail := range map[string]string{
		`{"leaf_index":1}`:                  "proof.json: the member",
		`{"leaf_index":1,"audit_path":[]}`:  "fits no batch",
		strings.Repeat(" ", limits.Proof+1): "larger than the limit",
	} {
		in.Folder = fstest.MapFS{record.ProofFile: {Data: []byte(proof)}}
		w.want(in, id, result.Fail, "proof_invalid", detail)
	}
}

func TestAnAnchoredRecordIsJudgedAsOfItsFirstEntry(t *testing.T) {
	const id = appraisal.CheckFreshness
	w := newLedgerWorld(t)
	prompt, late := w.anchor(w.issue(), "b", "b1"), w.issue()
	w.now = w.now.AddDate(0, 3, 0)
	late = w.anchor(late, "b", "b2")
	w.anchor(prompt, "b", "again")
	w.anchor(prompt, "a", "elsewhere")
	w.trust.Ledger.Logs[0], w.trust.Ledger.Logs[1] = w.trust.Ledger.Logs[1], w.trust.Ledger.Logs[0]
	w.want(prompt, id, result.Pass, result.OK, "before its log entry")
	w.want(late, id, result.Fail, "too_old", "")
	w.trust.Ledger.Logs = nil
	w.want(prompt, id, result.Fail, "too_old", "")
}

func TestProvenance(t *testing.T) {
	workload, wide := []byte("workload"), sha512.Sum384([]byte("workload"))
	ours := testkit.WriteFile(t, t.TempDir(), "workload", workload)
	for name, c := range map[string]struct {
		artifact, builder string
		edit              func(*record.BuildProvenance)
		outcome           result.Outcome
		code              result.Code
		detail            string
	}{
		"nothing":          {"", "", nil, result.Skip, "provenance_unchecked", ""},
		"both":             {ours, "ci", nil, result.Pass, result.OK, "depth surface"},
		"a digest":         {string(digest.Of(workload)), "ci", nil, result.Pass, result.OK, "depth surface"},
		"SHA-384":          {ours, "ci", func(b *record.BuildProvenance) { b.Digest = digest.FromSum(wide[:]) }, result.Pass, result.OK, ""},
		"a deeper claim":   {ours, "ci", func(b *record.BuildProvenance) { b.Depth = "transitive" }, result.Pass, result.OK, "depth surface, not transitive"},
		"only an artifact": {ours, "", nil, result.Warn, "provenance_partial", "no depth reached"},
		"only a builder":   {"", "ci", nil, result.Warn, "provenance_partial", "no depth reached"},
		"another artifact": {string(digest.Of(nil)), "ci", nil, result.Fail, "artifact_mismatch", ""},
		"another builder":  {ours, "ci/", nil, result.Fail, "builder_untrusted", `"ci"`},
		"no builder":       {ours, "ci", func(b *record.BuildProvenance) { b.Builder = "" }, result.Fail, "builder_untrusted", "names none"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newLedgerWorld(t)
			if c.artifact != "" {
				testkit.Check(t, w.trust.Ledger.AddArtifact(c.artifact))
			}
			w.trust.Ledger.Builders = strings.Fields(c.builder)
			in := w.issue(func(claims *record.Claims) {
				if c.edit != nil {
					c.edit(&claims.BuildProvenance)
				}
			})
			w.want(in, appraisal.CheckProvenance, c.outcome, c.code, c.detail)
		})
	}
}

func TestACMCPClaimNamesNoBuild(t *testing.T) {
	w := newLedgerWorld(t)
	in := appraisal.Input{Record: testkit.Vector(t, "trace", "cmcp", "robot-cell", "record.json")}
	w.trust.Keys, w.now = nil, time.Unix(w.open(in).Claims.IssuedAt, 0)
	w.want(in, appraisal.CheckProvenance, result.Skip, "provenance_unclaimed", "")
	w.want(w.anchor(in, "", "b1"), appraisal.CheckTransparency, result.Pass, result.OK, "")
	w.trust.Ledger.Builders = []string{"ci"}
	w.want(in, appraisal.CheckProvenance, result.Fail, "provenance_unclaimed", "")
}

func TestTheStoredLedgerSampleVerifies(t *testing.T) {
	dir := testkit.Root(t, "testdata", "ledger", "v1")
	w := newLedgerWorld(t)
	var err error
	w.trust, err = appraisal.LoadTrust(filepath.Join(dir, "trust.yaml"))
	testkit.Check(t, err)
	issued, _ := testkit.JSON(t, string(testkit.ReadFile(t, dir, "revocations.json"))).Get("issued_at").Int()
	w.now = time.Unix(issued, 0)
	for _, folder := range []string{"json", "cose"} {
		in, err := appraisal.ReadInput(filepath.Join(dir, folder))
		testkit.Check(t, err)
		for _, id := range []string{appraisal.CheckTransparency, appraisal.CheckRevocation, appraisal.CheckProvenance} {
			w.want(in, id, result.Pass, result.OK, "")
		}
	}
}

func TestLedgerSettingsAreNeverDropped(t *testing.T) {
	dir := t.TempDir()
	testkit.WriteFile(t, dir, "blank.jsonl", bytes.Repeat([]byte("\n"), 3))
	for yaml, want := range map[string]string{
		"builders: []":                     "builders: it is empty",
		`builders: [""]`:                   "builders: it is empty",
		"artifacts: [absent]":              "no such file",
		"artifacts: [sha256:12]":           "hex digits",
		"revocations: []":                  "revocations: it is empty",
		"revocation_authorities: [absent]": "no such file",
		"logs: []":                         "logs: it is empty",
		"logs: [{id: a}]":                  `needs the key "entries"`,
		"logs: [{entrys: [a]}]":            `did you mean "entries"`,
		"logs: [{entries: [blank.jsonl]}]": "found no log entries",
	} {
		_, err := appraisal.LoadTrust(testkit.WriteFile(t, dir, "trust.yaml", []byte(yaml)))
		testkit.WantError(t, err, want)
	}
	for want, ledger := range map[string]appraisal.LedgerTrust{
		"name is empty":          {Builders: []string{""}},
		"artifact's digest":      {Artifacts: []digest.Digest{"abc"}},
		"--revocation-authority": {Revocations: []appraisal.RevocationFile{{}}},
	} {
		_, err := appraisal.New(appraisal.Trust{Ledger: ledger}, time.Now)
		testkit.WantError(t, err, want)
	}
}
