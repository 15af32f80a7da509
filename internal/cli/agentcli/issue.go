package agentcli

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/text"
)

func issueCommand() *cobra.Command {
	var s settings
	var transcript string
	cmd := &cobra.Command{
		Use:   "issue CLAIMS --transcript FILE --out DIR",
		Short: "Sign a record for a finished run",
		Example: `  trace-agent issue --subject spiffe://example.org/agent/support --model acme/helper@2 \
    --policy policy/ --data-class internal --enforcement-mode enforce \
    --platform software --transcript calls.jsonl --out out`,
		Args: cli.Args(0, 0, "only flags"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := s.load(cmd.Flags())
			switch {
			case err != nil:
				return err
			case transcript == "":
				return cli.Usage(cmd, errors.New("missing --transcript"))
			case s.EnforcementMode == "":
				return errors.New("missing --enforcement-mode: this command did not watch the run, so you must state whether the policy was enforced")
			}
			if s.OAP != nil || s.OpenTrust != nil {
				note(cmd, "the oap and opentrust settings apply only to live sessions; this record says nothing about them")
			}
			return s.issue(cmd, transcript)
		},
	}
	cmd.Flags().StringVar(&transcript, "transcript", "", "`FILE` of tool calls: a JSON array, JSON Lines or a cMCP audit bundle; - for standard input")
	s.register(cmd.Flags())
	return cmd
}

func (s *settings) issue(cmd *cobra.Command, transcript string) (err error) {
	calls := io.NopCloser(cmd.InOrStdin())
	if transcript != "-" {
		if calls, err = input.Open(transcript); err != nil {
			return err
		}
	}
	defer calls.Close()
	return s.withAgent(cmd, func(a *agent.Agent) error {
		issued, err := a.Issue(s.Out, calls)
		if bad, ok := errors.AsType[*agent.TranscriptError](err); ok {
			return input.Named(transcript, bad.Err)
		} else if err != nil {
			return err
		}
		note(cmd, "signed %s", describe(issued))
		_, err = fmt.Fprintln(cmd.OutOrStdout(), recordPath(issued))
		return err
	})
}

func recordPath(issued agent.Issued) string { return filepath.Join(issued.Dir, issued.Format.File()) }

func describe(issued agent.Issued) string {
	c := issued.Claims
	return fmt.Sprintf("a %s record of %s on %s", c.Profile, text.Count(*c.ToolTranscript.CallCount, "call"), c.Runtime.Platform)
}
