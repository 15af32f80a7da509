// Package clitest runs both commands as a user would, from the scripts in testdata.
package clitest

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/trace-attest/trace/internal/cli/agentcli"
	"github.com/trace-attest/trace/internal/cli/verifycli"
	"github.com/trace-attest/trace/internal/testkit"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){
		"trace-agent":  func() { os.Exit(agentcli.Main()) },
		"trace-verify": func() { os.Exit(verifycli.Main()) },
	})
}

// runScripts runs the scripts in testdata/topic, with $EXAMPLES and $SAMPLES
// naming the project's examples and stored samples. setup may be nil.
//
// Scripts have two more commands: "exits N PROGRAM ARGS" wants that exit code,
// and "edit FILE OLD NEW" replaces text that must be there.
func runScripts(t *testing.T, topic string, setup func(*testscript.Env) error) {
	examples, samples := testkit.Root(t, "examples"), testkit.Root(t, "testdata")
	testscript.Run(t, testscript.Params{
		Dir:  "testdata/" + topic,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "edit": edit},
		Setup: func(env *testscript.Env) error {
			env.Setenv("EXAMPLES", examples)
			env.Setenv("SAMPLES", samples)
			// The race detector otherwise sleeps for a second at each exit.
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			if setup == nil {
				return nil
			}
			return setup(env)
		},
	})
}

// withVectors is a setup that names the third-party vectors as $VECTORS.
func withVectors(t *testing.T) func(*testscript.Env) error {
	vectors := testkit.VectorPath(t)
	return func(env *testscript.Env) error {
		env.Setenv("VECTORS", vectors)
		return nil
	}
}

func exits(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		exit, ok := errors.AsType[*exec.ExitError](err)
		if !ok {
			ts.Fatalf("%v", err)
		}
		got = exit.ExitCode()
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit code %d, want %s", got, args[0])
	}
}

func edit(ts *testscript.TestScript, _ bool, args []string) {
	content := ts.ReadFile(args[0])
	if !strings.Contains(content, args[1]) {
		ts.Fatalf("%s does not hold %q", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.Replace(content, args[1], args[2], 1)), 0o600))
}

func TestLive(t *testing.T)          { runScripts(t, "live", nil) }
func TestRecords(t *testing.T)       { runScripts(t, "records", nil) }
func TestRecordVectors(t *testing.T) { runScripts(t, "record-vectors", withVectors(t)) }
