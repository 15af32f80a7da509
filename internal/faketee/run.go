package faketee

import (
	"errors"
	"maps"
	"path/filepath"
	"testing"
	"time"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// A Run is a record that the production agent issued, taken apart so that a
// test can change it and sign it again.
type Run struct {
	Agent  *agent.Agent
	Claims record.Claims
	Signer *keys.Signer
	// Evidence is nil for a record that comes without any.
	Evidence *platform.Evidence
	// At is when it is verified.
	At time.Time

	t testing.TB
}

// keeping notes the key that an attester makes.
type keeping struct {
	platform.Attester
	run *Run
}

func (k keeping) NewKey(algorithm keys.Algorithm) (signer *keys.Signer, err error) {
	k.run.Signer, err = k.Attester.NewKey(algorithm)
	return k.run.Signer, err
}

// Issue starts an agent under the example policy.
func Issue(t testing.TB, attester platform.Attester, profile record.Profile) *Run {
	t.Helper()
	bundle, err := policy.Load(testkit.Root(t, "examples", "policy"))
	testkit.Check(t, err)
	run := &Run{t: t}
	run.Agent, err = agent.New(t.Context(), agent.Config{
		Claims: record.Claims{
			Profile: profile, Subject: "spiffe://example.org/agent", DataClass: "internal",
			Model: record.Model{Provider: "example", ID: "model", Version: "1"}, Policy: record.Policy{EnforcementMode: record.Enforce},
		},
		Policy: bundle, Attester: keeping{attester, run},
		Appraise: func(trial agent.Issued) (_ record.Appraisal, err error) {
			if run.Claims = trial.Claims; trial.Evidence != nil {
				run.Evidence, err = platform.ParseEvidence(trial.Evidence)
			}
			return trial.Claims.Appraisal, err
		},
	})
	testkit.Check(t, err)
	run.At = time.Now()
	return run
}

// Input signs the claims as they stand.
func (r *Run) Input() (in appraisal.Input) {
	r.t.Helper()
	var err error
	in.Record, err = record.Sign(r.Claims, r.Signer, record.JSON)
	testkit.Check(r.t, err)
	if r.Evidence != nil {
		in.Evidence, err = r.Evidence.Encode()
		testkit.Check(r.t, err)
	}
	return in
}

// Verify judges the record, whatever its age.
func (r *Run) Verify(trust appraisal.Trust) result.Result {
	r.t.Helper()
	trust.MaxAge = appraisal.NoMaxAge
	return Verifier(r.t, trust, r.At).Verify(r.Input()).Result
}

// Pin returns what the trust file that is pinned from the record loads as.
func (r *Run) Pin(trust appraisal.Trust) appraisal.Trust {
	r.t.Helper()
	file, err := appraisal.Pin(r.Input(), trust, r.At)
	testkit.Check(r.t, err)
	pinned, err := appraisal.LoadTrust(testkit.WriteFile(r.t, r.t.TempDir(), "trust.yaml", file))
	testkit.Check(r.t, err)
	pinned.Hardware.Collateral = trust.Hardware.Collateral
	return pinned
}

// Stored returns the sample of a kind in testdata, its trust, and its time.
// Unlike a new fake, it is the same in each of the fuzzer's processes.
func Stored(t testing.TB, kind platform.Kind) (*platform.Evidence, appraisal.HardwareTrust, time.Time) {
	t.Helper()
	dir := testkit.Root(t, "testdata", "evidence", "v1", string(kind))
	evidence, evidenceErr := platform.ParseEvidence(testkit.ReadFile(t, dir, record.EvidenceFile))
	trust, trustErr := appraisal.LoadTrust(filepath.Join(dir, "trust.yaml"))
	issued, err := record.Load(dir)
	testkit.Check(t, errors.Join(evidenceErr, trustErr, err))
	return evidence, trust.Hardware, time.Unix(issued.Claims.IssuedAt, 0)
}

// Verifier returns a verifier whose clock stands still.
func Verifier(t testkit.T, trust appraisal.Trust, at time.Time) *appraisal.Verifier {
	t.Helper()
	verifier, err := appraisal.New(trust, func() time.Time { return at })
	testkit.Check(t, err)
	return verifier
}

// WantProven fails the test unless a record is accepted at level 1, with no
// hardware check left open.
func WantProven(t testkit.T, r result.Result) {
	t.Helper()
	if r.Verdict != result.Accepted || r.Level != 1 || r.Grade != result.Attested {
		t.Errorf("got %s at level %d, %s: %+v", r.Verdict, r.Level, r.Grade, r.Checks)
	}
	for _, id := range []string{appraisal.CheckEvidence, appraisal.CheckKeyBinding, appraisal.CheckMeasurement, appraisal.CheckTCB, appraisal.CheckPlatformState} {
		if check := r.Check(id); check.Result != result.Pass && check.Code != result.NotApplicable {
			t.Errorf("got %+v", check)
		}
	}
}

// WantEachByteChecked changes each stride'th byte of data, and cuts it there.
// verify must then refuse, or find what it found before: not all bytes are signed.
func WantEachByteChecked(t testkit.T, data []byte, stride int, verify func([]byte) (*platform.Findings, error)) {
	t.Helper()
	want, err := verify(data)
	testkit.Check(t, err)
	for at := 0; at < len(data); at += stride {
		changed := append([]byte(nil), data...)
		changed[at] ^= 1 << (at % 8)
		if got, err := verify(changed); err == nil && !sameFindings(got, want) {
			t.Errorf("byte %d was changed, and the findings with it: %+v", at, got)
		}
		if _, err := verify(data[:at]); err == nil {
			t.Errorf("it was cut to %d bytes, and still verifies", at)
		}
	}
}

func sameFindings(a, b *platform.Findings) bool {
	return maps.Equal(a.Registers, b.Registers) && maps.Equal(a.Versions, b.Versions) && string(a.ReportData) == string(b.ReportData) &&
		a.State == b.State && a.TCB == b.TCB && a.ResidentKey == b.ResidentKey
}

// WantFinding fails the test unless a check ended so, and no other failed.
// A failure of the hardware must also leave the level at 0.
func WantFinding(t testkit.T, r result.Result, id string, outcome result.Outcome, code result.Code) {
	t.Helper()
	if outcome == result.Fail {
		if testkit.WantOnlyFailure(t, r, id, code); r.Level != 0 && id != appraisal.CheckMeasurement {
			t.Errorf("got level %d", r.Level)
		}
		return
	}
	if testkit.WantCheck(t, r, id, outcome, code); r.Verdict == result.Rejected {
		t.Errorf("rejected: %+v", r.Checks)
	}
}
