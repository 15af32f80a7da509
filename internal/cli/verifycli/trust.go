package verifycli

import (
	"errors"
	"time"

	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
)

// trustFlags say what the auditor trusts. Lists add to the trust file's, and
// single values replace it.
type trustFlags struct {
	file, maxAge, nonce, profile string
	keys, policies               []string
	requireLevel                 int
	hardware                     hardwareFlags
	ledger                       ledgerFlags
	set                          *pflag.FlagSet
}

func (f *trustFlags) register(set *pflag.FlagSet) {
	f.set = set
	set.StringVar(&f.file, "trust", "", "YAML `FILE` of keys, roots, reference values, policies and registries")
	set.StringArrayVar(&f.keys, "key", nil, "`FILE` with a trusted signer's key, as JWK or PEM (repeatable)")
	set.StringArrayVar(&f.policies, "policy", nil, "`PATH` or hash of an approved Cedar bundle (repeatable)")
	set.StringVar(&f.maxAge, "max-age", "", "oldest record to accept: a `DURATION` such as 90d, or none (default 24h)")
	set.StringVar(&f.nonce, "nonce", "", "the record must carry this `TEXT` as its nonce")
	set.StringVar(&f.profile, "profile", "", "admit only this `PROFILE`: v0.1, v0.2 or v0.3-draft")
	set.IntVar(&f.requireLevel, "require-level", 0, "reject a record that proves less than level `N`")
	f.hardware.register(set)
	f.ledger.register(set)
}

func (f *trustFlags) load() (trust appraisal.Trust, err error) {
	if f.file != "" {
		if trust, err = appraisal.LoadTrust(f.file); err != nil {
			return trust, err
		}
	}
	for _, path := range f.keys {
		key, err := keys.Load(path)
		if err != nil {
			return trust, input.Named("--key", err)
		}
		trust.Keys = append(trust.Keys, key)
	}
	for _, path := range f.policies {
		if err := trust.AddPolicy(path); err != nil {
			return trust, input.Named("--policy", err)
		}
	}
	if f.maxAge != "" {
		if trust.MaxAge, err = appraisal.ParseMaxAge(f.maxAge); err != nil {
			return trust, input.Named("--max-age", err)
		}
	}
	if f.profile != "" {
		trust.Profile = record.Profile(f.profile)
	}
	if f.set.Changed("require-level") {
		trust.RequireLevel = f.requireLevel
	}
	trust.Nonce = f.nonce
	err = errors.Join(f.hardware.apply(&trust), f.ledger.apply(&trust))
	return trust, err
}

// verifier returns a Verifier for the time of --at.
func (a *app) verifier(trust appraisal.Trust) (*appraisal.Verifier, error) {
	at, err := a.now()
	if err != nil {
		return nil, err
	}
	return appraisal.New(trust, func() time.Time { return at })
}
