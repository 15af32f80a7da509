package agentcli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/guest"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// selfVerifier names the agent as the verifier of its own evidence.
const selfVerifier = "urn:trace-attest:self-appraisal"

func hardwareCommands() []*cobra.Command { return []*cobra.Command{doctorCommand()} }

// openAttester opens what --platform and --tpm name.
func (s *settings) openAttester(cmd *cobra.Command) (platform.Attester, error) {
	name := cmp.Or(s.Platform, guest.Auto)
	if cmd.Flags().Changed("tpm") && (name == guest.Software || name == guest.SEVSNP || name == guest.TDX) {
		return nil, fmt.Errorf("--tpm has no use on the platform %s; add --platform tpm, or leave it out", name)
	}
	if s.Trust == "" || name == guest.Software {
		return guest.Open(cmd.Context(), name, s.TPM)
	}
	verifier, _, err := s.ownVerifier()
	if err != nil {
		return nil, err
	}
	attester, err := guest.Open(cmd.Context(), name, s.TPM)
	if err != nil {
		return nil, err
	}
	return completing{attester, verifier}, nil
}

// completing adds the trust file's collateral to the evidence.
type completing struct {
	platform.Attester
	verifier *appraisal.Verifier
}

func (c completing) Attest(ctx context.Context, reportData platform.ReportData) (platform.Attestation, error) {
	attestation, err := c.Attester.Attest(ctx, reportData)
	if err != nil {
		return attestation, err
	}
	// Evidence that does not verify stays as it is, for the appraisal to judge.
	if completed, err := c.verifier.CompleteEvidence(attestation.Evidence); err == nil {
		attestation.Evidence = completed
	}
	return attestation, nil
}

// ownVerifier applies as much of the trust file as can hold before a run: the
// key is new, and no log or registry knows of it.
func (s *settings) ownVerifier() (*appraisal.Verifier, appraisal.Trust, error) {
	file, err := appraisal.LoadTrust(s.Trust)
	if err != nil {
		return nil, file, err
	}
	verifier, err := appraisal.New(appraisal.Trust{
		Hardware: file.Hardware, Policies: file.Policies, PolicyHashes: file.PolicyHashes,
		Profile: file.Profile, RequireLevel: min(file.RequireLevel, 1),
	}, time.Now)
	return verifier, file, err
}

// selfAppraisal returns what --trust asks for, or nil without it.
func (s *settings) selfAppraisal(cmd *cobra.Command) (func(agent.Issued) (record.Appraisal, error), error) {
	if s.Trust == "" {
		return nil, nil
	}
	verifier, file, err := s.ownVerifier()
	if err != nil {
		return nil, err
	}
	if s.AppraisalVerifier != "" {
		note(cmd, "with --trust the agent appraises itself, so the record does not name %s as its verifier", s.AppraisalVerifier)
	}
	return func(trial agent.Issued) (record.Appraisal, error) {
		r := verifier.Verify(appraisal.Input{Record: trial.Record, Evidence: trial.Evidence}).Result
		status, err := ownStatus(cmd, r)
		if err != nil {
			return record.Appraisal{}, cli.Failure(fmt.Errorf("refusing to run, since %s rejects this machine or its policy:\n%w", s.Trust, err))
		}
		// The reference is RFC 6920's name for the trust file's hash.
		policy := cmp.Or(s.AppraisalPolicyRef, "ni:///sha-256;"+b64.Encode(file.FileDigest.Sum()))
		return record.Appraisal{Status: status, Verifier: selfVerifier, PolicyRef: policy, Timestamp: trial.Claims.IssuedAt}, nil
	}, nil
}

// ownStatus sums up the checks of the evidence and the policy. The others are
// about a run that has not begun.
func ownStatus(cmd *cobra.Command, r result.Result) (result.Status, error) {
	var doubts []error
	for _, check := range r.Checks {
		if check.Result == result.Fail || check.Result == result.Warn {
			doubts = append(doubts, fmt.Errorf("%s: %s (%s)", check.ID, check.Detail, check.Code))
		}
	}
	if r.Verdict == result.Rejected {
		return r.Status, errors.Join(doubts...)
	}
	for _, doubt := range doubts {
		note(cmd, "%v", doubt)
	}
	if r.Verdict == result.Unproven {
		return result.None, nil
	}
	for _, id := range []string{
		appraisal.CheckEvidence, appraisal.CheckKeyBinding, appraisal.CheckMeasurement, appraisal.CheckTCB, appraisal.CheckPlatformState, appraisal.CheckPolicy,
	} {
		if check := r.Check(id); check.Result != result.Pass && check.Code != result.NotApplicable {
			return result.Warning, nil
		}
	}
	return result.Affirming, nil
}
