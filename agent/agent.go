// Package agent issues TRACE records. An Agent makes a key and binds it to the
// platform; it then signs for finished runs (Issue), or watches live ones and
// enforces the policy on each call (Open).
package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
)

// Config is what an Agent is made from.
type Config struct {
	// Claims holds what only the user can state: at least Subject, Model,
	// DataClass and Policy.EnforcementMode. The agent fills in what it measures.
	// Profile defaults to v0.1, and BuildProvenance to this program at level 0.
	Claims record.Claims
	Policy *policy.Bundle
	// Attester stays open while the Agent is in use; the caller closes it.
	Attester platform.Attester
	// Algorithm defaults to the platform's choice, and Format to JSON.
	Algorithm keys.Algorithm
	Format    record.Format
	// Appraise, if set, judges a trial record and its evidence at start. Its
	// answer becomes the appraisal claim, and an error from it stops New.
	Appraise func(Issued) (record.Appraisal, error)
	// Now defaults to time.Now.
	Now func() time.Time
}

// An Agent holds one bound key. It is safe for concurrent use.
type Agent struct {
	config   Config
	signer   *keys.Signer
	claims   record.Claims
	evidence []byte
	sessions atomic.Int64
}

// Issued is a signed record with what belongs to it.
type Issued struct {
	// Dir is the record's folder, if it has one.
	Dir    string
	Format record.Format
	Claims record.Claims
	Record []byte
	// Evidence is the content of evidence.json; nil for software.
	Evidence []byte
}

// New makes a key, and has the platform vouch for it and for the policy.
func New(ctx context.Context, config Config) (*Agent, error) {
	if config.Policy == nil || config.Attester == nil {
		return nil, errors.New("an agent needs a Policy and an Attester")
	}
	config.Format = cmp.Or(config.Format, record.JSON)
	if config.Now == nil {
		config.Now = time.Now
	}
	claims, err := completeClaims(config.Claims, config.Policy)
	if err != nil {
		return nil, err
	}
	a := &Agent{config: config}
	if a.signer, err = config.Attester.NewKey(config.Algorithm); err != nil {
		return nil, fmt.Errorf("making the signing key: %w", err)
	}
	claims.Confirmation.Key = a.signer.Public()
	// A trial record finds a bad claim now, and not after hours of work.
	trial, err := a.attest(ctx, claims)
	if err != nil {
		return nil, err
	}
	a.claims, a.evidence = trial.Claims, trial.Evidence
	if config.Appraise != nil {
		if a.claims.Appraisal, err = config.Appraise(trial); err != nil {
			return nil, err
		}
	}
	return a, nil
}

// Key returns the public key that signs the agent's records.
func (a *Agent) Key() keys.Public { return a.signer.Public() }

// Challenge answers a verifier's nonce with fresh evidence for the same key,
// in a record that says nothing about calls.
func (a *Agent) Challenge(ctx context.Context, nonce string) (Issued, error) {
	if nonce == "" {
		return Issued{}, errors.New("the nonce is empty")
	}
	claims := a.claims
	claims.Runtime.Nonce = nonce
	return a.attest(ctx, claims)
}

// attest collects evidence over the claims' binding, and signs them with it.
func (a *Agent) attest(ctx context.Context, claims record.Claims) (Issued, error) {
	attestation, err := a.config.Attester.Attest(ctx, claims.Binding().ReportData())
	if err != nil {
		return Issued{}, fmt.Errorf("collecting evidence: %w", err)
	}
	runtime := &claims.Runtime
	runtime.Platform, runtime.Measurement, runtime.Evidence = attestation.Platform, attestation.Measurement, nil
	runtime.FirmwareVersion = cmp.Or(attestation.FirmwareVersion, runtime.FirmwareVersion)
	if claims.Profile == record.V03Draft && attestation.Inline != nil {
		runtime.Evidence = &record.Evidence{Format: attestation.InlineFormat, Quote: b64.Encode(attestation.Inline), Binds: "cnf-key"}
	}
	claims.ToolTranscript = nil
	issued, err := a.sign(claims)
	issued.Evidence = attestation.Evidence
	return issued, err
}

func (a *Agent) sign(claims record.Claims) (Issued, error) {
	claims.IssuedAt = a.config.Now().Unix()
	signed, err := record.Sign(claims, a.signer, a.config.Format)
	if err != nil {
		return Issued{}, fmt.Errorf("cannot sign the record: %w", err)
	}
	return Issued{Format: a.config.Format, Claims: claims, Record: signed, Evidence: a.evidence}, nil
}
