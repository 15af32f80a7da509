package verifycli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/explain"
	"github.com/trace-attest/trace/internal/sheet"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/result"
)

func (a *app) deskCommands() []*cobra.Command {
	return []*cobra.Command{a.policyCommand(), a.explainCommand()}
}

func (a *app) policyCommand() *cobra.Command {
	var replay []string
	cmd := &cobra.Command{
		Use:   "policy PATH",
		Short: "Print a Cedar bundle's hash, or try it on past calls",
		Long: `Print a Cedar bundle's hash, or its errors.

With --replay, list the recorded calls that the bundle would decide differently.
That needs the calls' arguments, unless no rule for the tool reads them.`,
		Example: "  trace-verify policy policy/\n  trace-verify policy new-policy/ --replay records/",
		Args:    cli.Args(1, 1, "a policy file or a bundle's folder"),
		RunE: func(cmd *cobra.Command, args []string) error {
			bundle, err := policy.Load(args[0])
			if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
				return err
			} else if err != nil {
				return cli.Failure(err)
			}
			if replay != nil {
				return a.replay(cmd, bundle, replay)
			}
			return a.list(cmd, []string{"bundle_hash"}, func(emit func(listed)) error {
				emit(bundleHash{result.Version, bundle.Hash()})
				return nil
			})
		},
	}
	cmd.Flags().StringArrayVar(&replay, "replay", nil, "decide the calls of the records in `DIR` again (repeatable)")
	return cmd
}

type bundleHash struct {
	Version int           `json:"version"`
	Hash    digest.Digest `json:"bundle_hash"`
}

func (h bundleHash) String() string  { return string(h.Hash) }
func (h bundleHash) cells() []string { return []string{string(h.Hash)} }

func (a *app) explainCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "explain [CODE]",
		Short:   "Say what a code means and how to mend it, or list all codes",
		Example: "  trace-verify explain too_old",
		Args:    cli.Args(0, 1, "one code, or none to list them all"),
		RunE: func(cmd *cobra.Command, args []string) error {
			entries := explain.All()
			if len(args) == 1 {
				entry, err := explain.Find(args[0])
				if err != nil {
					return fmt.Errorf("%w\n\"trace-verify explain\" lists all codes, and --json shows each check's", err)
				}
				entries = []explain.Entry{entry}
			}
			return a.list(cmd, []string{"area", "code", "meaning", "fix"}, func(emit func(listed)) error {
				for _, entry := range entries {
					emit(explanation{result.Version, entry, len(args) == 0})
				}
				return nil
			})
		},
	}
}

type explanation struct {
	Version int `json:"version"`
	explain.Entry
	brief bool
}

func (e explanation) String() string {
	if e.brief {
		return fmt.Sprintf("%-32s %s", e.Code, e.Meaning)
	}
	return fmt.Sprintf("%s\n\n%s\n\nWhat to do: %s", e.Code, e.Meaning, e.Fix)
}

func (e explanation) cells() []string { return []string{e.Area, string(e.Code), e.Meaning, e.Fix} }

// A listed is one answer of a command that gives no verdict. Its fields are its
// JSON form.
type listed interface {
	fmt.Stringer
	cells() []string
}

// list prints what produce gives it, in the form that the flags ask for.
func (a *app) list(cmd *cobra.Command, columns []string, produce func(emit func(listed)) error) error {
	if a.output.html != "" {
		return cli.Usage(cmd, errors.New("--html reports a verdict, and this command gives none"))
	}
	_, err := a.now()
	if err := errors.Join(err, a.output.check()); err != nil {
		return err
	}
	// A bufio.Writer keeps its first error for Flush.
	out := bufio.NewWriter(cmd.OutOrStdout())
	if a.output.csv {
		_ = sheet.Row(out, columns...)
	}
	var printErr error
	err = produce(func(item listed) { printErr = cmp.Or(printErr, a.output.print(out, item)) })
	return cmp.Or(printErr, out.Flush(), err)
}

func (f *outputFlags) print(w io.Writer, item listed) error {
	if f.csv {
		return sheet.Row(w, item.cells()...)
	}
	line, err := []byte(item.String()), error(nil)
	if f.json {
		line, err = strictjson.MarshalLossy(item)
	}
	if err == nil {
		_, err = w.Write(append(line, '\n'))
	}
	return err
}
