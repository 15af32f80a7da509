package verifycli

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"iter"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/appraisal/report"
	"github.com/trace-attest/trace/internal/batch"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/keys"
)

// A run verifies the records of one command line, and reports on them.
type run struct {
	cmd     *cobra.Command
	output  *outputFlags
	basis   report.Basis
	colour  bool
	verbose bool
	// line writes one input for a program. It is nil if people read the output.
	line func(io.Writer, appraisal.Input, appraisal.Appraisal) error

	summary report.Batch
	inputs  int
	worst   cli.Exit
	// first is shown in full if it stays the only input.
	first judged
	// incomplete means that a run has no record, which one record's page would hide.
	incomplete bool
}

type judged struct {
	item      batch.Item
	appraisal appraisal.Appraisal
	printed   []byte
	err       error
}

func (a *app) newRun(cmd *cobra.Command, flags *recordFlags, trust *appraisal.Trust, paths []string) (*run, error) {
	basis, err := a.basis(cmd)
	if err = errors.Join(err, a.output.check()); err != nil {
		return nil, err
	}
	basis.TrustFile, basis.Nonce, basis.Policies, basis.Inputs = trust.FileDigest, trust.Nonce, trust.Policies, paths
	r := &run{cmd: cmd, output: &a.output, basis: basis, colour: cli.Colour(cmd.OutOrStdout()), verbose: flags.verbose}
	switch {
	case flags.ear != "" && (a.output.json || a.output.csv):
		return nil, errors.New("--ear prints to standard output, as --json and --csv do; choose one")
	case flags.ear != "":
		signer, err := keys.LoadSigner(flags.ear)
		if err != nil {
			return nil, input.Named("--ear", err)
		}
		r.line = func(w io.Writer, in appraisal.Input, one appraisal.Appraisal) error {
			return report.EAR(w, in, one, basis, signer)
		}
	case a.output.json:
		r.line = func(w io.Writer, _ appraisal.Input, one appraisal.Appraisal) error { return report.JSON(w, one.Result) }
	case a.output.csv:
		r.line = func(w io.Writer, _ appraisal.Input, one appraisal.Appraisal) error { return report.CSV(w, one) }
	}
	return r, nil
}

// verify returns the worst exit code as its error, unless a report failed.
func (r *run) verify(verifier *appraisal.Verifier, items iter.Seq[batch.Item]) error {
	collectLazily()
	out := bufio.NewWriterSize(r.cmd.OutOrStdout(), 64*limits.KiB)
	if r.output.csv {
		_ = report.CSVHeader(out) // an error comes back with Flush
	}
	bar := newProgress(r.cmd, r.basis.Inputs, r.line != nil || r.verbose)
	defer bar.clear()
	for item, j := range batch.Map(items, runtime.GOMAXPROCS(0), func(item batch.Item) judged { return r.judge(verifier, item) }) {
		if item.Note != "" {
			r.summary.Note(item.Note, item.Name, item.Detail)
			r.incomplete = r.incomplete || item.Note != batch.CodePassedOver
			continue
		}
		if _, err := out.Write(j.printed); err != nil || j.err != nil {
			return errors.Join(err, j.err)
		}
		if item.Unreadable() {
			bar.clear()
			cli.Complain(r.cmd, item.Err)
			r.worst = cli.CannotRun
		}
		if r.inputs++; r.inputs == 1 {
			r.first = j
		}
		r.summary.Add(j.appraisal)
		r.worst = r.worst.Worse(exitOf(j.appraisal.Result))
		bar.show(r.inputs)
	}
	bar.clear()
	if err := errors.Join(out.Flush(), r.conclude()); err != nil {
		return err
	}
	return r.worst
}

// judge does all the work on one input that any core can do.
func (r *run) judge(verifier *appraisal.Verifier, item batch.Item) judged {
	if item.Note != "" {
		return judged{}
	}
	j := judged{item: item, appraisal: item.Appraise(verifier)}
	var printed bytes.Buffer
	if r.line != nil {
		j.err = r.line(&printed, item.Input, j.appraisal)
	} else if r.verbose && !item.Unreadable() {
		j.err = report.Text(&printed, j.appraisal.Result, r.colour)
		printed.WriteByte('\n')
	}
	j.printed = printed.Bytes()
	return j
}

// conclude writes what needs all the results.
func (r *run) conclude() (err error) {
	out, aside, single := r.cmd.OutOrStdout(), r.cmd.ErrOrStderr(), r.inputs == 1
	if r.line == nil && !single {
		err = r.summary.Text(out, r.colour)
	} else {
		if r.line == nil && !r.verbose && !r.first.item.Unreadable() {
			err = report.Text(out, r.first.appraisal.Result, r.colour)
		}
		err = errors.Join(err, r.summary.Findings(aside, cli.Colour(aside)))
	}
	return errors.Join(err, r.output.savePage(func(w io.Writer) error {
		if single && !r.incomplete {
			return report.HTML(w, r.first.item.Input, r.first.appraisal, r.basis)
		}
		return r.summary.HTML(w, r.basis)
	}))
}

// collectLazily trades a little memory for time, unless the user has chosen. So
// little stays live that Go would otherwise collect every few hundred records.
func collectLazily() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetGCPercent(300)
		debug.SetMemoryLimit(192 * limits.MiB)
	}
}
