package agentcli

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
)

// withAgent binds a key as the settings say, and holds the device while use runs.
func (s *settings) withAgent(cmd *cobra.Command, use func(*agent.Agent) error) error {
	config := agent.Config{Algorithm: keys.Algorithm(s.Alg), Format: record.Format(s.Format)}
	var err error
	if config.Claims, err = s.claims(); err != nil {
		return err
	}
	if config.Policy, err = policy.Load(s.Policy); err != nil {
		return err
	}
	if config.Appraise, err = s.selfAppraisal(cmd); err != nil {
		return err
	}
	if config.Attester, err = s.openAttester(cmd); err != nil {
		return err
	}
	started, err := agent.New(cmd.Context(), config)
	if err == nil {
		err = use(started)
	}
	if closeErr := config.Attester.Close(); closeErr != nil {
		note(cmd, "closing the device: %v", closeErr)
	}
	return err
}

func (s *settings) claims() (record.Claims, error) {
	c := record.Claims{
		Subject:         s.Subject,
		DataClass:       s.DataClass,
		Runtime:         record.Runtime{RIMURI: s.RIMURI, FirmwareVersion: s.FirmwareVersion, Nonce: s.Nonce},
		Policy:          record.Policy{EnforcementMode: record.Mode(s.EnforcementMode), Version: s.PolicyVersion, URI: s.PolicyURI},
		ToolTranscript:  &record.ToolTranscript{URI: s.TranscriptURI},
		BuildProvenance: record.BuildProvenance{Builder: s.Builder, URI: s.ProvenanceURI, Depth: s.ProvenanceDepth},
		Appraisal:       record.Appraisal{Verifier: s.AppraisalVerifier, PolicyRef: s.AppraisalPolicyRef},
		Transparency:    s.Transparency,
		Origin:          s.Origin,
		References:      s.References,
	}
	var problems []error
	check := func(flag string, err error) { problems = append(problems, input.Named(flag, err)) }
	var err error
	c.Profile, err = record.ParseProfile(cmp.Or(s.Profile, string(record.V01)))
	check("--profile", err)
	c.Model, err = record.ParseModel(s.Model)
	check("--model", err)
	c.Model.AIBOMURI = s.AIBOMURI
	c.Model.WeightsDigest, err = optionalDigest(s.WeightsDigest)
	check("--weights-digest", err)
	c.BuildProvenance.Digest, err = optionalDigest(s.BuildDigest)
	check("--build-digest", err)
	if c.BuildProvenance.SLSALevel, err = strconv.Atoi(cmp.Or(s.SLSALevel, "0")); err != nil {
		check("--slsa-level", fmt.Errorf("found %s, want 0, 1, 2 or 3", text.Quote(s.SLSALevel)))
	}
	c.Delegation, err = s.delegation()
	check("--parent", err)
	return c, errors.Join(problems...)
}

func optionalDigest(s string) (digest.Digest, error) {
	if s == "" {
		return "", nil
	}
	return digest.Parse(s)
}

func (s *settings) delegation() (*record.Delegation, error) {
	switch {
	case s.Parent == "" && s.CredentialID == "":
		return nil, nil
	case s.Parent == "" || s.CredentialID == "":
		return nil, errors.New("a delegation needs both --parent and --credential-id")
	case strings.HasPrefix(s.Parent, "sha256:"):
		hash, err := digest.Parse(s.Parent)
		return &record.Delegation{ParentRecordHash: hash, CredentialID: s.CredentialID}, err
	}
	parent, err := record.Load(s.Parent)
	if err != nil {
		return nil, err
	}
	return &record.Delegation{ParentRecordHash: parent.Digest(), CredentialID: s.CredentialID}, nil
}
