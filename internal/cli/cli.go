// Package cli holds what both commands share: exit codes, errors and the version.
package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/trace-attest/trace/internal/text"
)

// Exit is an exit code. As an error, it ends the command without a message.
type Exit int

// The exit codes.
const (
	OK        Exit = 0
	Rejected  Exit = 1
	CannotRun Exit = 2
	Unproven  Exit = 3
)

func (e Exit) Error() string { return "exit " + strconv.Itoa(int(e)) }

// Worse returns the graver of two codes: 2, then 1, then 3, then 0.
func (e Exit) Worse(other Exit) Exit {
	gravity := [...]int{OK: 0, Unproven: 1, Rejected: 2, CannotRun: 3}
	if gravity[other] > gravity[e] {
		return other
	}
	return e
}

// version is set by the linker in a release build.
var version string

// Version returns the version of this build.
func Version() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	return "devel"
}

// Run runs a command and returns its exit code. An error is printed, and gives
// CannotRun unless it wraps an Exit.
func Run(root *cobra.Command) int {
	root.Version, root.SilenceErrors, root.SilenceUsage = Version(), true, true
	root.SetFlagErrorFunc(Usage)
	root.PersistentPreRunE = refuseEmptyFlags
	err := root.Execute()
	if err == nil {
		return int(OK)
	}
	code, chosen := errors.AsType[Exit](err)
	if !chosen {
		code = CannotRun
	}
	if err != error(code) { //nolint:errorlint // only a bare Exit is silent
		Complain(root, err)
	}
	return int(code)
}

// Complain prints an error on standard error.
func Complain(cmd *cobra.Command, err error) {
	for line := range strings.SplitSeq(err.Error(), "\n") {
		fmt.Fprintf(cmd.ErrOrStderr(), "%s: %s\n", cmd.Root().Name(), text.Line(line))
	}
}

// Failure gives an error the exit code Rejected: the command ran, and its
// answer is no.
func Failure(err error) error { return failure{err} }

type failure struct{ error }

func (f failure) Unwrap() []error { return []error{f.error, Rejected} }

// Usage adds the way to the help to an error in the command line.
func Usage(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w; see \"%s --help\"", err, cmd.CommandPath())
}

// Args demands from low to high arguments; what describes them.
func Args(low, high int, what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < low || len(args) > high {
			return Usage(cmd, fmt.Errorf("found %s, want %s", text.Count(len(args), "argument"), what))
		}
		return nil
	}
}

// Group makes a command that only holds others. Cobra's own would exit 0 on a
// misspelt one, which a script would take for success.
func Group(use, short string, commands ...*cobra.Command) *cobra.Command {
	group := &cobra.Command{Use: use, Short: short, Args: cobra.ArbitraryArgs}
	group.RunE = func(cmd *cobra.Command, args []string) error {
		var names []string
		for _, command := range commands {
			names = append(names, command.Name())
		}
		if len(args) == 0 {
			return Usage(cmd, fmt.Errorf("name a command: %s", strings.Join(names, ", ")))
		}
		return Usage(cmd, fmt.Errorf("unknown command %s%s", text.Quote(args[0]), strings.TrimSuffix(text.Suggest(args[0], names), "?")))
	}
	group.AddCommand(commands...)
	return group
}

// ParseTime reads RFC 3339 or Unix seconds.
func ParseTime(s string) (time.Time, error) {
	if seconds, err := strconv.ParseUint(s, 10, 37); err == nil {
		return time.Unix(int64(seconds), 0), nil
	}
	t, err := time.Parse(time.RFC3339, s)
	if err != nil {
		return t, fmt.Errorf("found %s, want a time such as 2026-01-31T12:00:00Z, or Unix seconds", text.Quote(s))
	}
	return t, nil
}

// IsTerminal reports whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Colour reports whether output to w may be coloured.
func Colour(w io.Writer) bool {
	return IsTerminal(w) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
}
