package agentcli

import (
	"errors"
	"fmt"
	"math"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/anchoring"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/text"
)

type anchorFlags struct{ producer, batchID string }

func anchorCommand() *cobra.Command {
	var f anchorFlags
	cmd := &cobra.Command{
		Use:   "anchor DIR|FILE... --producer NAME",
		Short: "Put records into one batch for a transparency log",
		Long: `Put records into one batch for a transparency log.

Writes proof.json beside each record, and prints the entry to publish in the log.
Folders are searched to any depth. A record that has a proof is left alone.`,
		Example: "  trace-agent anchor records/ --producer support-agent/1.0.0 >> entries.jsonl",
		Args:    cli.Args(1, math.MaxInt, "records, or folders of them"),
		RunE:    f.anchor,
	}
	cmd.Flags().StringVar(&f.producer, "producer", "", "`NAME` under which the log knows you, such as support-agent/1.0.0")
	cmd.Flags().StringVar(&f.batchID, "batch-id", "", "`ID` of the batch, unique in the log (default the start of its root)")
	return cmd
}

func (f *anchorFlags) anchor(cmd *cobra.Command, paths []string) error {
	if f.producer == "" {
		return cli.Usage(cmd, errors.New("missing --producer"))
	}
	found, err := anchoring.Find(paths)
	if err != nil {
		return err
	}
	if found.Anchored > 0 {
		note(cmd, "left out %s anchored before", text.Count(found.Anchored, "record"))
	}
	if len(found.Records) == 0 {
		note(cmd, "nothing to anchor")
		return nil
	}
	if err := f.anchorRecords(cmd, found.Records); err != nil {
		return fmt.Errorf("%w\nnothing was anchored", err)
	}
	note(cmd, "anchored %s; the proofs count once the log has this entry", text.Count(len(found.Records), "record"))
	return nil
}

func (f *anchorFlags) anchorRecords(cmd *cobra.Command, records []string) error {
	// A signal, or a closed pipe, must not end the process before it has tidied up.
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	defer stop()
	batch, err := anchoring.Build(ctx, records)
	if err != nil {
		return err
	}
	entry, err := batch.Entry(f.producer, f.batchID, time.Now())
	if err != nil {
		return fmt.Errorf("the log entry: %w", err)
	}
	return anchoring.Write(ctx, batch, records, func() error {
		_, err := cmd.OutOrStdout().Write(entry)
		return err
	})
}
