package agent_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/software"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// echoHardware gives as its evidence the report data that it was asked to sign.
type echoHardware struct{ software.Attester }

func (echoHardware) Attest(_ context.Context, data platform.ReportData) (platform.Attestation, error) {
	return platform.Attestation{Platform: platform.TDX, Measurement: digest.Of(nil), Evidence: data[:], InlineFormat: "tdx-quote-v4", Inline: data[:]}, nil
}

func onHardware(c *agent.Config) { c.Attester = echoHardware{} }

func wantBound(t *testing.T, signed, evidence []byte) record.Claims {
	t.Helper()
	opened, err := record.Open(signed)
	testkit.Check(t, err)
	if want := opened.Claims.Binding().ReportData(); string(evidence) != string(want[:]) {
		t.Errorf("the evidence is over %x, and the record needs %x", evidence, want)
	}
	return opened.Claims
}

func TestIssueWritesTheFolder(t *testing.T) {
	dir := t.TempDir()
	a := fixture.Agent(t, onHardware, func(c *agent.Config) {
		c.Claims.Profile, c.Claims.BuildProvenance = record.V03Draft, record.BuildProvenance{}
	})
	_, err := a.Issue(dir, strings.NewReader(`{"b": 1, "a": 2}`))
	testkit.Check(t, err)
	claims := wantBound(t, testkit.ReadFile(t, dir, record.JSONFile), testkit.ReadFile(t, dir, record.EvidenceFile))
	if claims.ToolTranscript.Hash != digest.Of(testkit.ReadFile(t, dir, record.TranscriptFile)) {
		t.Error("the transcript's file does not hash to the claim")
	}
	if claims.BuildProvenance.Digest != digest.Of(testkit.ReadFile(t, os.Args[0])) || claims.Runtime.Evidence == nil {
		t.Errorf("got %+v", claims)
	}
	if claims.Appraisal.Status != result.None || claims.Appraisal.Timestamp != 0 {
		t.Errorf("no appraisal ran, and the record says %+v", claims.Appraisal)
	}
	if _, err := a.Issue(dir, strings.NewReader("[]")); !errors.Is(err, fs.ErrExist) {
		t.Errorf("issuing twice: %v", err)
	}
}

func TestSoftwareAlwaysSaysSo(t *testing.T) {
	a := fixture.Agent(t, func(c *agent.Config) { c.Claims.Runtime.Platform = platform.SEVSNP })
	issued, err := a.Issue(t.TempDir(), strings.NewReader("[]"))
	if err != nil || issued.Claims.Runtime.Platform != platform.Software {
		t.Errorf("got %+v, %v", issued.Claims.Runtime, err)
	}
}

func TestABadTranscriptLeavesNoFiles(t *testing.T) {
	dir := t.TempDir()
	_, err := fixture.Agent(t).Issue(dir, strings.NewReader("[{},"))
	if _, blamed := errors.AsType[*agent.TranscriptError](err); !blamed {
		t.Errorf("got %v", err)
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

func TestChallengeSealsTheNonce(t *testing.T) {
	a := fixture.Agent(t, onHardware)
	answer, err := a.Challenge(t.Context(), "fresh")
	testkit.Check(t, err)
	if claims := wantBound(t, answer.Record, answer.Evidence); claims.Runtime.Nonce != "fresh" || claims.ToolTranscript != nil || claims.Confirmation.Key != a.Key() {
		t.Errorf("got %+v", claims)
	}
}

func TestNewInventsNoClaim(t *testing.T) {
	for want, change := range map[string]func(*agent.Config){
		"no model":            func(c *agent.Config) { c.Claims.Model = record.Model{} },
		"no data class":       func(c *agent.Config) { c.Claims.DataClass = "" },
		"no enforcement mode": func(c *agent.Config) { c.Claims.Policy.EnforcementMode = "" },
		"needs the builder":   func(c *agent.Config) { c.Claims.BuildProvenance.Builder = "" },
		"at /subject":         func(c *agent.Config) { c.Claims.Subject = "" },
		"unknown algorithm":   func(c *agent.Config) { c.Algorithm = "RS256" },
		"unknown format":      func(c *agent.Config) { c.Format = "xml" },
		"debug guest": func(c *agent.Config) {
			c.Appraise = func(agent.Issued) (record.Appraisal, error) { return record.Appraisal{}, errors.New("debug guest") }
		},
	} {
		config := agent.Config{Claims: fixture.Claims(record.V01), Policy: fixture.Policy(t, ""), Attester: software.Attester{}}
		change(&config)
		_, err := agent.New(t.Context(), config)
		testkit.WantError(t, err, want)
	}
}
