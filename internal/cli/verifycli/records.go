package verifycli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/batch"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
)

type recordFlags struct {
	trust                     trustFlags
	transcript, evidence, ear string
	verbose                   bool
}

func (a *app) recordsCommand() *cobra.Command {
	var flags recordFlags
	cmd := &cobra.Command{
		Use:   "trace-verify [flags] FILE|DIR|-...",
		Short: "Say what a TRACE record proves, and what it only claims",
		Long: `Say what a TRACE record proves, and what it only claims. Works offline.

A file holds one record, or many as JSON Lines. Folders are searched, and - is
standard input. Several records give a summary, with the failures first.

Exit codes: 0 accepted, 1 rejected, 2 could not run, 3 unproven.`,
		Example: `  trace-verify out/record.json --key signer.jwk --policy policy/
  trace-verify records/ --trust trust.yaml --require-level 1 --json
  trace-verify records/ --trust trust.yaml --max-age 120d --html q3.html --csv > q3.csv`,
		Args: cli.Args(1, math.MaxInt, "a record, a folder of records, or - for standard input"),
		RunE: func(cmd *cobra.Command, paths []string) error { return a.verifyRecords(cmd, &flags, paths) },
	}
	flags.trust.register(cmd.Flags())
	cmd.Flags().StringVar(&flags.transcript, "transcript", "", "the transcript's `FILE`, if it is not beside the record")
	cmd.Flags().StringVar(&flags.evidence, "evidence", "", "the evidence's `FILE`, if it is not beside the record")
	cmd.Flags().StringVar(&flags.ear, "ear", "", "print one EAT Attestation Result for each input, signed with the PEM private key in `KEYFILE`")
	cmd.Flags().BoolVarP(&flags.verbose, "verbose", "v", false, "with several records, print every check of each before the summary")
	return cmd
}

func (a *app) verifyRecords(cmd *cobra.Command, flags *recordFlags, paths []string) error {
	if err := checkPaths(cmd, paths); err != nil {
		return cli.Usage(cmd, err)
	}
	trust, err := flags.trust.load()
	if err != nil {
		return err
	}
	flags.trust.ledger.addCandidates(&trust, rereadRecords(paths))
	verifier, err := a.verifier(trust)
	if err != nil {
		return err
	}
	supplied, err := flags.supplied()
	if err != nil {
		return err
	}
	run, err := a.newRun(cmd, flags, &trust, paths)
	if err != nil {
		return err
	}
	items := func(yield func(batch.Item) bool) {
		for item := range batch.Walk(paths, cmd.InOrStdin()) {
			item.Transcript, item.Evidence = supplied.Transcript, supplied.Evidence
			if !yield(item) {
				return
			}
		}
	}
	return run.verify(verifier, items)
}

func checkPaths(cmd *cobra.Command, paths []string) error {
	if first := slices.Index(paths, batch.StandardInput); first >= 0 && slices.Contains(paths[first+1:], batch.StandardInput) {
		return errors.New("standard input can be read only once; give - once")
	}
	if _, err := os.Lstat(paths[0]); err == nil || strings.ContainsAny(paths[0], `./\`) {
		return nil
	}
	var commands []string
	for _, command := range cmd.Commands() {
		commands = append(commands, command.Name())
	}
	if hint := text.Suggest(paths[0], commands); hint != "" {
		return fmt.Errorf("%s: no such file or command%s", text.Line(paths[0]), strings.TrimSuffix(hint, "?"))
	}
	return nil
}

// rereadRecords yields the records of those paths that can be read again.
func rereadRecords(paths []string) iter.Seq[appraisal.Input] {
	return func(yield func(appraisal.Input) bool) {
		for item := range batch.Walk(batch.Rereadable(paths), nil) {
			if item.Err == nil && item.Note == "" && !yield(item.Input) {
				return
			}
		}
	}
}

// supplied returns the files that flags name, which go with every input.
func (f *recordFlags) supplied() (in appraisal.Input, err error) {
	if f.transcript != "" {
		if in.Transcript, err = reopener(f.transcript); err != nil {
			return in, input.Named("--transcript", err)
		}
	}
	if f.evidence != "" {
		in.Evidence, err = input.Read(f.evidence, limits.Evidence)
	}
	return in, input.Named("--evidence", err)
}

// reopener returns a way to read a file many times, even if it is a pipe.
func reopener(path string) (func() (io.ReadCloser, error), error) {
	file, err := input.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		return func() (io.ReadCloser, error) { return input.Open(path) }, nil
	}
	data, err := input.ReadAll(file, limits.PipedTranscript)
	return func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }, input.Named(path, err)
}
