package verifycli

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/appraisal"
)

type hardwareFlags struct{}

func (*hardwareFlags) register(*pflag.FlagSet) {}

func (*hardwareFlags) apply(*appraisal.Trust) error { return nil }

func (a *app) hardwareCommands() []*cobra.Command { return nil }
