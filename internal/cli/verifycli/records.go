package verifycli

import (
	"errors"
	"io"
	"math"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
)

type recordFlags struct {
	trust                trustFlags
	transcript, evidence string
}

func (a *app) recordsCommand() *cobra.Command {
	var flags recordFlags
	cmd := &cobra.Command{
		Use:   "trace-verify [flags] FILE|DIR|-...",
		Short: "Say what a TRACE record proves, and what it only claims",
		Long: `Say what a TRACE record proves, and what it only claims. Works offline.

Exit codes: 0 accepted, 1 rejected, 2 could not run, 3 unproven.`,
		Example: `  trace-verify out/record.json --key signer.jwk --policy policy/
  trace-verify records/ --trust trust.yaml --require-level 1 --json`,
		Args: cli.Args(1, math.MaxInt, "a record, a folder of records, or - for standard input"),
		RunE: func(cmd *cobra.Command, paths []string) error { return a.verifyRecords(cmd, &flags, paths) },
	}
	flags.trust.register(cmd.Flags())
	cmd.Flags().StringVar(&flags.transcript, "transcript", "", "the transcript's `FILE`, if it is not beside the record")
	cmd.Flags().StringVar(&flags.evidence, "evidence", "", "the evidence's `FILE`, if it is not beside the record")
	return cmd
}

func (a *app) verifyRecords(cmd *cobra.Command, flags *recordFlags, paths []string) error {
	trust, err := flags.trust.load()
	if err != nil {
		return err
	}
	verifier, err := a.verifier(trust)
	if err != nil {
		return err
	}
	worst := cli.OK
	for _, path := range paths {
		in, err := appraisal.ReadInput(path)
		if err == nil {
			err = flags.supply(&in)
		}
		if err == nil {
			err = a.finish(cmd, verifier.Verify(in).Result)
		}
		code, judged := errors.AsType[cli.Exit](err)
		if !judged {
			code = cli.CannotRun
			cli.Complain(cmd, err)
		}
		worst = worst.Worse(code)
	}
	return worst
}

// supply adds the files that flags name to an input.
func (f *recordFlags) supply(in *appraisal.Input) (err error) {
	if f.transcript != "" {
		file, err := input.Open(f.transcript)
		if err != nil {
			return err
		}
		_ = file.Close()
		in.Transcript = func() (io.ReadCloser, error) { return input.Open(f.transcript) }
	}
	if f.evidence != "" {
		in.Evidence, err = input.Read(f.evidence, 4*limits.Record)
	}
	return err
}
