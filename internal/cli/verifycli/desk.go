package verifycli

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/policy"
)

func (a *app) deskCommands() []*cobra.Command { return []*cobra.Command{a.policyCommand()} }

func (a *app) policyCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "policy PATH",
		Short:   "Print a Cedar bundle's hash, or its errors",
		Example: "  trace-verify policy policy/",
		Args:    cli.Args(1, 1, "a policy file or a bundle's folder"),
		RunE: func(cmd *cobra.Command, args []string) error {
			bundle, err := policy.Load(args[0])
			if errors.Is(err, fs.ErrNotExist) {
				return err
			} else if err != nil {
				return cli.Failure(err)
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), bundle.Hash())
			return err
		},
	}
}
