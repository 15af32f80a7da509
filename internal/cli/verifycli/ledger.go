package verifycli

import (
	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/appraisal"
)

type ledgerFlags struct{}

func (*ledgerFlags) register(*pflag.FlagSet) {}

func (*ledgerFlags) apply(*appraisal.Trust) error { return nil }
