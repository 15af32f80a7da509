package agentcli

import (
	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/cli"
)

func ledgerCommands() []*cobra.Command {
	return []*cobra.Command{
		anchorCommand(),
		cli.Group("revocation", "Revoke a record-signing key, and publish revocations", statementCommand(), bundleCommand()),
	}
}
