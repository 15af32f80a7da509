package verifycli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/appraisal/report"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/output"
	"github.com/trace-attest/trace/result"
)

type outputFlags struct {
	json, csv bool
	html      string
}

func (f *outputFlags) register(set *pflag.FlagSet) {
	set.BoolVar(&f.json, "json", false, "print one line of JSON for each input")
	set.BoolVar(&f.csv, "csv", false, "print one row of CSV for each input")
	set.StringVar(&f.html, "html", "", "also write a report to `FILE`, as one self-contained page")
}

// check finds a mistake in the flags before the work is done.
func (f *outputFlags) check() error {
	if f.json && f.csv {
		return errors.New("--json and --csv both print to standard output; choose one")
	}
	if f.html == "" {
		return nil
	}
	return input.Named("--html", replaceable(f.html))
}

// refuseReportFlags is for a command that gives no result.
func refuseReportFlags(cmd *cobra.Command, _ []string) error {
	for _, name := range []string{"json", "csv", "html"} {
		if cmd.Flags().Changed(name) {
			return cli.Usage(cmd, fmt.Errorf("this command judges nothing, so --%s does not apply", name))
		}
	}
	return nil
}

// replaceable admits only an earlier report or an empty file, since "--html
// record.json" is an easy slip.
func replaceable(path string) error {
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return input.Named(path, err)
	}
	if info.Mode().IsRegular() {
		file, err := input.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		head, err := io.ReadAll(io.LimitReader(file, 100))
		if err != nil || len(head) == 0 || bytes.Contains(head, []byte(`data-generator="trace-verify"`)) {
			return input.Named(path, err)
		}
	}
	return fmt.Errorf("%s exists and is no earlier report, so it is left as it is; choose another name", path)
}

// savePage writes the file that --html names, if it names one.
func (f *outputFlags) savePage(write func(io.Writer) error) error {
	if f.html == "" {
		return nil
	}
	var page bytes.Buffer
	if err := write(&page); err != nil {
		return err
	}
	return input.Named("--html", output.Replace(f.html, output.Shared, page.Bytes()))
}

// finish prints a subcommand's one result, and returns its exit code as the
// error for RunE to return.
func (a *app) finish(cmd *cobra.Command, r result.Result) error {
	basis, err := a.basis(cmd)
	if err = errors.Join(err, a.output.check()); err != nil {
		return err
	}
	one := appraisal.Appraisal{Result: r}
	switch out := cmd.OutOrStdout(); {
	case a.output.json:
		err = report.JSON(out, r)
	case a.output.csv:
		err = errors.Join(report.CSVHeader(out), report.CSV(out, one))
	default:
		err = report.Text(out, r, cli.Colour(out))
	}
	err = errors.Join(err, a.output.savePage(func(w io.Writer) error { return report.HTML(w, appraisal.Input{}, one, basis) }))
	if err != nil {
		return err
	}
	return exitOf(r)
}

// basis says how the command was asked to judge. Any flag that is not known to
// leave trust alone counts as a setting.
func (a *app) basis(cmd *cobra.Command) (report.Basis, error) {
	at, err := a.now()
	basis := report.Basis{Verifier: "trace-verify " + cli.Version(), Made: time.Now(), At: at}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		// For records, the trust file is given by its digest.
		if slices.Contains([]string{"json", "csv", "html", "ear", "verbose", "at", "transcript", "evidence"}, flag.Name) || flag.Name == "trust" && !cmd.HasParent() {
			return
		}
		value := flag.Value.String()
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			value = strings.Join(list.GetSlice(), ", ")
		}
		basis.Settings = append(basis.Settings, result.Fact{Name: "--" + flag.Name, Value: value})
	})
	return basis, err
}

func exitOf(r result.Result) cli.Exit {
	switch r.Verdict {
	case result.Accepted:
		return cli.OK
	case result.Unproven:
		return cli.Unproven
	default:
		return cli.Rejected
	}
}
