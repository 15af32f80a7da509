package verifycli

import (
	"errors"

	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/keys"
)

// ledgerFlags fill appraisal.LedgerTrust.
type ledgerFlags struct {
	logID                                                              string
	logEntries, revocations, authorities, artifacts, builders, parents []string
}

func (f *ledgerFlags) register(set *pflag.FlagSet) {
	set.StringArrayVar(&f.logEntries, "log-entries", nil, "`FILE` or folder of a transparency log's entries, got from the log (repeatable)")
	set.StringVar(&f.logID, "log-id", "", "the `ID` by which revocations name the log of --log-entries")
	set.StringArrayVar(&f.revocations, "revocations", nil, "`FILE` with a signed revocation bundle (repeatable)")
	set.StringArrayVar(&f.authorities, "revocation-authority", nil, "`FILE` with a public key that may revoke others (repeatable)")
	set.StringArrayVar(&f.artifacts, "artifact", nil, "`FILE` or digest of the workload that should have run (repeatable)")
	set.StringArrayVar(&f.builders, "builder", nil, "`NAME` of a builder that you trust (repeatable)")
	set.StringArrayVar(&f.parents, "parent", nil, "`RECORD` that delegated the work; give each up to the root (repeatable)")
}

func (f *ledgerFlags) apply(trust *appraisal.Trust) error {
	if f.logID != "" && len(f.logEntries) == 0 {
		return errors.New("--log-id names the log of --log-entries, and you gave none")
	}
	ledger := &trust.Ledger
	ledger.Builders = append(ledger.Builders, f.builders...)
	return errors.Join(
		addEach("--log-entries", f.logEntries, func(path string) error { return ledger.AddLogEntries(f.logID, path) }),
		addEach("--revocations", f.revocations, ledger.AddRevocations),
		addEach("--revocation-authority", f.authorities, func(path string) error {
			key, err := keys.Load(path)
			ledger.RevocationAuthorities = append(ledger.RevocationAuthorities, key)
			return err
		}),
		addEach("--artifact", f.artifacts, ledger.AddArtifact),
		addEach("--parent", f.parents, func(path string) error {
			parent, err := appraisal.ReadInput(path)
			ledger.Parents = append(ledger.Parents, parent)
			return err
		}),
	)
}

func addEach(flag string, values []string, add func(string) error) error {
	for _, value := range values {
		if err := add(value); err != nil {
			return input.Named(flag, err)
		}
	}
	return nil
}

// addCandidates lets the records on the command line serve as each other's parents.
func (f *ledgerFlags) addCandidates(trust *appraisal.Trust, each func(visit func(appraisal.Input) bool)) {
	trust.Ledger.FindParent = (&candidates{each: each}).find
}
