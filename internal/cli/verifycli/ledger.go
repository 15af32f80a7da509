package verifycli

import (
	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/appraisal"
)

type ledgerFlags struct{}

func (*ledgerFlags) register(*pflag.FlagSet) {}

func (*ledgerFlags) apply(*appraisal.Trust) error { return nil }

// addCandidates lets the records on the command line serve as each other's parents.
func (f *ledgerFlags) addCandidates(trust *appraisal.Trust, each func(visit func(appraisal.Input) bool)) {
	trust.Ledger.Parents = append(trust.Ledger.Parents, each)
}
