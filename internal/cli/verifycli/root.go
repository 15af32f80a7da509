// Package verifycli is the command line of trace-verify.
package verifycli

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
)

// An app holds the flags that every subcommand shares.
type app struct {
	at     string
	output outputFlags
}

// Main runs trace-verify and returns its exit code.
func Main() int {
	a := &app{}
	root := a.recordsCommand()
	root.PersistentFlags().StringVar(&a.at, "at", "", "judge as of this `TIME`, in RFC 3339 or Unix seconds (default now)")
	a.output.register(root.PersistentFlags())
	for _, commands := range [][]*cobra.Command{
		a.hardwareCommands(), a.deskCommands(), a.oatrCommands(), a.oapCommands(), a.openTrustCommands(),
	} {
		root.AddCommand(commands...)
	}
	return cli.Run(root)
}

// now returns the time that --at names. One instant serves the whole run.
func (a *app) now() (time.Time, error) {
	if a.at == "" {
		return time.Now(), nil
	}
	at, err := cli.ParseTime(a.at)
	return at, input.Named("--at", err)
}
