package verifycli

import (
	"errors"
	"fmt"
	"runtime"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/batch"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
	"github.com/trace-attest/trace/transcript"
)

// A change is a past call that another policy decides differently.
type change struct {
	Version int                 `json:"version"`
	File    string              `json:"file"`
	Call    int64               `json:"call"`
	Tool    string              `json:"tool"`
	Was     transcript.Decision `json:"was"`
	Now     transcript.Decision `json:"now"`
	// Why is the deciding rule, or else the reason.
	Why string `json:"why"`
}

func changeOf(file string, call appraisal.ReplayedCall) change {
	c := change{result.Version, file, call.Number, text.Shorten(call.Entry.ToolName, limits.Name), transcript.Allow, transcript.Deny, call.Decision.Reason}
	if call.Decision.Allowed {
		c.Was, c.Now = c.Now, c.Was
	}
	if rules := call.Decision.Rules; len(rules) > 0 {
		c.Why = rules[0].ID
	}
	return c
}

func (c change) String() string {
	return text.Line(fmt.Sprintf("%-5s -> %-5s  %s  call %d, %s (%s)", c.Was, c.Now, c.File, c.Call, text.Quote(c.Tool), c.Why))
}

func (c change) cells() []string {
	return []string{c.File, strconv.FormatInt(c.Call, 10), c.Tool, string(c.Was), string(c.Now), c.Why}
}

// replayCounts says how much of the past a comparison covers.
type replayCounts struct{ records, withoutCalls, calls, unsettled, changed int64 }

// replay lists the recorded calls that a bundle decides differently. That is
// an answer and no fault, so only a bad input gives an exit code.
func (a *app) replay(cmd *cobra.Command, bundle *policy.Bundle, paths []string) error {
	var counts replayCounts
	worst := cli.OK
	err := a.list(cmd, []string{"file", "call", "tool", "was", "now", "why"}, func(emit func(listed)) error {
		items := batch.Walk(paths, cmd.InOrStdin())
		for item, found := range batch.Map(items, runtime.GOMAXPROCS(0), func(item batch.Item) dryRun { return tryOn(item, bundle) }) {
			switch {
			case item.Note != "":
				fmt.Fprintln(cmd.ErrOrStderr(), text.Line("passed over "+item.Name+": "+item.Detail))
			case item.Unreadable():
				cli.Complain(cmd, item.Err)
				worst = cli.CannotRun
			case found.err != nil:
				cli.Complain(cmd, input.Named(item.Name, found.err))
				worst = worst.Worse(cli.Rejected)
			default:
				counts.add(found.replayCounts)
				if err := found.each(item, bundle, emit); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	totals := cmd.OutOrStdout()
	if a.output.json || a.output.csv {
		totals = cmd.ErrOrStderr()
	}
	fmt.Fprintln(totals, counts)
	return worst
}

// A dryRun is the count of one record's changes. They are listed in a second
// pass, once the transcript is known to be whole, and so need no memory.
type dryRun struct {
	replayCounts
	record *record.Record
	err    error
}

func tryOn(item batch.Item, bundle *policy.Bundle) (d dryRun) {
	if d.err = item.Err; d.err != nil || item.Note != "" {
		return d
	}
	if d.record, d.err = record.Open(item.Record); d.err != nil {
		return d
	}
	d.records = 1
	d.err = appraisal.Replay(item.Input, d.record, bundle, func(call appraisal.ReplayedCall) {
		if d.calls++; !call.Settled {
			d.unsettled++
		} else if call.Differs() {
			d.changed++
		}
	})
	if errors.Is(d.err, appraisal.ErrNoTranscript) {
		d.withoutCalls, d.err = 1, nil
	}
	return d
}

func (d dryRun) each(item batch.Item, bundle *policy.Bundle, emit func(listed)) error {
	if d.changed == 0 {
		return nil
	}
	return input.Named(item.Name, appraisal.Replay(item.Input, d.record, bundle, func(call appraisal.ReplayedCall) {
		if call.Differs() {
			emit(changeOf(item.Name, call))
		}
	}))
}

func (c *replayCounts) add(other replayCounts) {
	c.records += other.records
	c.withoutCalls += other.withoutCalls
	c.calls += other.calls
	c.unsettled += other.unsettled
	c.changed += other.changed
}

func (c replayCounts) String() string {
	s := fmt.Sprintf("%d of %s in %s would be decided differently.", c.changed, text.Count(c.calls, "call"), text.Count(c.records, "record"))
	if c.unsettled > 0 {
		s += fmt.Sprintf("\n%d could not be decided again; see \"trace-verify explain replay_incomplete\".", c.unsettled)
	}
	if c.withoutCalls > 0 {
		s += "\nFound no transcript for " + text.Count(c.withoutCalls, "record") + "."
	}
	return s
}
