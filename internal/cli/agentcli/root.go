// Package agentcli is the command line of trace-agent.
package agentcli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/text"
)

// Main runs trace-agent and returns its exit code.
func Main() int {
	commands := slices.Concat([]*cobra.Command{issueCommand(), runCommand(), serveCommand(), recoverCommand()}, hardwareCommands(), ledgerCommands(), oatrCommands(), oapCommands())
	root := cli.Group("trace-agent", "Enforce a policy on an agent's tool calls, and sign a TRACE record of the run", commands...)
	root.Example = `  trace-agent run --config agent.yaml --out records -- npx my-mcp-server
  trace-agent issue --config agent.yaml --enforcement-mode enforce --transcript calls.jsonl --out out`
	return cli.Run(root)
}

// note tells the operator something, on standard error: standard output may
// belong to an MCP client.
func note(cmd *cobra.Command, format string, args ...any) {
	fmt.Fprintln(cmd.ErrOrStderr(), "trace-agent: "+text.Line(fmt.Sprintf(format, args...)))
}
