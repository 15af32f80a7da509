package agentcli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/text"
)

func recoverCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "recover DIR",
		Short: "Issue records for sessions that crashed",
		Long: `Issue records for the sessions that crashed in DIR, which is a session's folder
or the --out folder above it. Sessions that are running or have ended are left alone.`,
		Example: "  trace-agent recover records",
		Args:    cli.Args(1, 1, "the folder of a session, or the one above it"),
		RunE:    func(cmd *cobra.Command, args []string) error { return recoverAll(cmd, args[0]) },
	}
}

func recoverAll(cmd *cobra.Command, dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return input.Named(dir, err)
	}
	folders := []string{dir}
	for _, entry := range entries {
		if entry.IsDir() {
			folders = append(folders, filepath.Join(dir, entry.Name()))
		}
	}
	exit, found := cli.OK, false
	for _, folder := range folders {
		switch recovery, err := agent.Recover(folder, time.Now()); {
		case errors.Is(err, agent.ErrNothingToRecover):
			continue
		case errors.Is(err, agent.ErrRunning):
			note(cmd, "%s: %v", folder, err)
		case err != nil:
			note(cmd, "%s: %v", folder, err)
			exit = cli.Rejected
		default:
			note(cmd, "recovered %s; the session's own key signed the first %s, in %s",
				describe(recovery.Issued), text.Count(recovery.CheckpointCalls, "call"), recovery.CheckpointDir)
			fmt.Fprintln(cmd.OutOrStdout(), recordPath(recovery.Issued))
		}
		found = true
	}
	if !found {
		note(cmd, "%s: no session there has crashed", dir)
	}
	return exit
}
