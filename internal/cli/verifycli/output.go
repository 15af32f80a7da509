package verifycli

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/appraisal/report"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/result"
)

type outputFlags struct{ json bool }

func (f *outputFlags) register(set *pflag.FlagSet) {
	set.BoolVar(&f.json, "json", false, "print one line of JSON for each input")
}

// finish prints a subcommand's one result, and returns its exit code as the
// error for RunE to return.
func (a *app) finish(cmd *cobra.Command, r result.Result) error {
	var err error
	if out := cmd.OutOrStdout(); a.output.json {
		err = report.JSON(out, r)
	} else {
		err = report.Text(out, r, cli.Colour(out))
	}
	if err != nil {
		return err
	}
	return exitOf(r)
}

func exitOf(r result.Result) cli.Exit {
	switch r.Verdict {
	case result.Accepted:
		return cli.OK
	case result.Unproven:
		return cli.Unproven
	default:
		return cli.Rejected
	}
}
