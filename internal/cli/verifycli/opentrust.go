package verifycli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

const codeOpenTrustStateless result.Code = "opentrust_stateless"

var errOpenTrustIdleState = errors.New("--state has no list to guard; add --revocations FILE")

func (a *app) openTrustCommands() []*cobra.Command {
	return []*cobra.Command{cli.Group("opentrust", "Check OpenTrust's passports, revocations, agent tokens, webhooks and payments",
		a.openTrustPassportCommand(), a.openTrustRevocationsCommand(), a.openTrustIdentityCommand(),
		a.openTrustWebhookCommand(), a.openTrustPaymentCommand())}
}

// An openTrustRun gathers the checks of one command, and stops at the first
// document that cannot be believed.
type openTrustRun struct {
	at     time.Time
	checks []result.Check
	about  []result.Fact
	// summary is the verdict in a sentence, if no check fails.
	summary string
}

// errOpenTrustRefused ends a run whose last check has failed.
var errOpenTrustRefused = errors.New("refused")

// conclude adds a check. Its error is errOpenTrustRefused if the check failed,
// or one of the disk's, under which the command cannot run.
func (r *openTrustRun) conclude(id string, err error, detailIfPassed string) error {
	if errors.Is(err, opentrust.ErrState) {
		return err
	}
	r.checks = append(r.checks, result.Concluded(id, err, detailIfPassed))
	if err != nil {
		return errOpenTrustRefused
	}
	return nil
}

// read returns a file's bytes. One that is too large is malformed, which fails
// the check id; one that cannot be read keeps the command from running.
func (r *openTrustRun) read(id, path string, limit int64) ([]byte, error) {
	data, err := input.Read(path, limit)
	if _, tooLarge := errors.AsType[*limits.SizeError](err); tooLarge {
		return nil, r.conclude(id, err, "")
	}
	return data, err
}

func (r *openTrustRun) say(name, value string) {
	if value != "" {
		r.about = append(r.about, result.Fact{Name: name, Value: value})
	}
}

// runOpenTrust makes a command's RunE from the function that runs its checks.
func (a *app) runOpenTrust(judge func(ctx context.Context, run *openTrustRun, subject string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		// A bad flag must show before a proof or a webhook has been spent.
		at, err := a.now()
		if err = errors.Join(err, a.output.check()); err != nil {
			return err
		}
		run := &openTrustRun{at: at}
		if err := judge(cmd.Context(), run, args[0]); err != nil && !errors.Is(err, errOpenTrustRefused) {
			return err
		}
		// No check passes without a key, a secret or a node that the user named.
		r := result.Judge("opentrust-"+cmd.Name(), run.checks, true)
		r.File, r.Summary, r.About = args[0], run.summary, run.about
		if slices.ContainsFunc(r.Checks, func(c result.Check) bool { return c.Code == opentrust.CodeListMissing }) {
			r.Next = "Add --revocations FILE with the registry's current list."
		}
		return a.finish(cmd, r.Explained())
	}
}

// openTrustListFlags name a revocation list, and the state that guards it.
type openTrustListFlags struct{ file, state string }

func (f *openTrustListFlags) register(set *pflag.FlagSet) {
	set.StringVar(&f.file, "revocations", "", "`FILE` with the registry's current revocation list")
	f.registerState(set)
}

func (f *openTrustListFlags) registerState(set *pflag.FlagSet) {
	set.StringVar(&f.state, "state", "", "`DIR` that remembers the highest list version, and the proofs used")
}

// open adds the checks list and rollback. It returns nil if no file is named.
func (f *openTrustListFlags) open(run *openTrustRun, keys *opentrust.KeySet) (*opentrust.List, error) {
	if f.file == "" {
		return nil, nil
	}
	data, err := run.read("list", f.file, limits.OpenTrustList)
	if err != nil {
		return nil, err
	}
	list, err := opentrust.OpenList(data, keys, run.at)
	if err != nil {
		return nil, run.conclude("list", input.Named(f.file, err), "")
	}
	run.checks = append(run.checks, result.Passed("list", "current, and signed by "+text.Quote(list.Key.ID)))
	return list, f.guard(run, "", list)
}

func (f *openTrustListFlags) guard(run *openTrustRun, registry string, list *opentrust.List) error {
	if f.state == "" {
		run.checks = append(run.checks, result.Skipped("rollback", codeOpenTrustStateless, "without --state, no earlier version is known"))
		return nil
	}
	state, err := opentrust.OpenState(f.state)
	if err != nil {
		return err
	}
	return run.conclude("rollback", state.Advance(registry, list), "no version above "+strconv.FormatInt(list.Version, 10)+" has been seen")
}

func (a *app) openTrustRevocationsCommand() *cobra.Command {
	var flags openTrustListFlags
	var keysFile string
	cmd := &cobra.Command{
		Use:     "revocations FILE --keys FILE",
		Short:   "Check that a revocation list is signed, current and not rolled back",
		Example: "  trace-verify opentrust revocations revoked-passports.json --keys keys.json --state state/",
		Args:    cli.Args(1, 1, "a revocation list"),
	}
	cmd.Flags().StringVar(&keysFile, "keys", "", "`FILE` with the registry's keys (required)")
	flags.registerState(cmd.Flags())
	cmd.RunE = a.runOpenTrust(func(_ context.Context, run *openTrustRun, path string) error {
		keys, err := loadOpenTrustKeys("--keys", keysFile)
		if err != nil {
			return err
		}
		flags.file = cmp.Or(path, ".")
		list, err := flags.open(run, keys)
		if list != nil {
			passports, operatorKeys := list.Len()
			run.say("version", fmt.Sprintf("%d of %s", list.Version, list.UpdatedAt.Format(time.RFC3339)))
			run.say("revoked", text.Count(passports, "passport")+", "+text.Count(operatorKeys, "operator key"))
		}
		run.summary = "The registry signed this list within the last ten minutes."
		return err
	})
	return cmd
}

func loadOpenTrustKeys(flag, path string) (*opentrust.KeySet, error) {
	if path == "" {
		return nil, fmt.Errorf("missing %s FILE; get the keys from the registry, by a way that you trust", flag)
	}
	keys, err := opentrust.LoadKeys(path)
	return keys, input.Named(flag, err)
}
