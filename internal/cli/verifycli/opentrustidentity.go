package verifycli

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/registry/opentrust/identity"
	"github.com/trace-attest/trace/result"
)

type openTrustIdentityFlags struct {
	openTrustToolFlags
	keys, registryKeys, passport string
	maxLifetime                  time.Duration
	spend                        identity.Spend
	cost, session, day           string
}

func (a *app) openTrustIdentityCommand() *cobra.Command {
	var f openTrustIdentityFlags
	cmd := &cobra.Command{
		Use:   "identity FILE --keys FILE",
		Short: "Check an agent's identity token, and a call against its spend policy",
		Example: `  trace-verify opentrust identity token.json --keys operators.json
  trace-verify opentrust identity token.json --keys operators.json --registry-keys keys.json \
      --revocations revoked.json --passport passport.json --spent-today 0.40`,
		Args: cli.Args(1, 1, "a token, as JSON or base64url"),
	}
	set := cmd.Flags()
	set.SortFlags = false
	set.StringVar(&f.keys, "keys", "", "`FILE` with the operators' keys (required)")
	set.DurationVar(&f.maxLifetime, "max-lifetime", 0, "reject a token that lives longer; the specification says 24h")
	set.StringVar(&f.registryKeys, "registry-keys", "", "`FILE` with the registry's keys, for --revocations and --passport")
	set.StringVar(&f.passport, "passport", "", "`FILE` with the passport of a tool that the agent means to call")
	set.StringVar(&f.cost, "cost", "", "the call's cost in `USDC` (default: the passport's price)")
	set.StringVar(&f.session, "spent-session", "0", "`USDC` spent so far in the session")
	set.StringVar(&f.day, "spent-today", "0", "`USDC` spent so far today")
	set.BoolVar(&f.spend.Escrow, "escrow", false, "the payment goes through escrow")
	set.BoolVar(&f.spend.Approved, "approved", false, "a person has approved the payment")
	set.StringVar(&f.spend.Registry, "passport-from", "", "`URL` of the registry that the passport came from; it is not contacted")
	f.register(set)
	cmd.RunE = a.runOpenTrust(func(_ context.Context, run *openTrustRun, path string) error {
		for _, name := range []string{"cost", "spent-session", "spent-today", "escrow", "approved", "passport-from", "min-status", "reviewer-keys", "dependency", "variant"} {
			if set.Changed(name) && f.passport == "" {
				return errors.New("--" + name + " is about a call to a tool; add --passport FILE")
			}
		}
		return f.judge(run, path)
	})
	return cmd
}

func (f *openTrustIdentityFlags) judge(run *openTrustRun, path string) error {
	operators, err := loadOpenTrustKeys("--keys", f.keys)
	if err = cmp.Or(err, f.readAmounts()); err != nil {
		return err
	}
	data, err := run.read("token", path, limits.Token)
	if err != nil {
		return err
	}
	if err := f.openRegistry(run); err != nil {
		return err
	}
	list := f.spend.Tool.List
	token, err := identity.Verifier{Operators: operators, List: list, MaxLifetime: f.maxLifetime}.Verify(data, run.at)
	if err != nil {
		return run.conclude("token", err, "")
	}
	run.describeToken(token, list)
	if f.passport == "" {
		return nil
	}
	tool := f.spend.Tool.Passport
	callerErr := run.conclude("caller", token.Meets(tool.Callers), "the agent meets what "+tool.String()+" asks of callers")
	if token.Policy == nil && token.PolicyURL == "" && !tool.Commerce.Charges && f.spend.Cost == nil {
		run.checks = append(run.checks, result.Skipped("spend", result.NotApplicable, "the tool is free, and the token holds no policy"))
		return callerErr
	}
	return run.conclude("spend", token.MaySpend(f.spend, run.at), "the token's policy allows this call")
}

// openRegistry reads what the registry signed: the list, and the tool's passports.
func (f *openTrustIdentityFlags) openRegistry(run *openTrustRun) error {
	switch idle := f.passport == "" && f.list.file == ""; {
	case f.list.file == "" && f.list.state != "":
		return errOpenTrustIdleState
	case idle && f.registryKeys != "":
		return errors.New("--registry-keys has nothing to check; add --revocations FILE or --passport FILE")
	case idle:
		return nil
	}
	keys, err := loadOpenTrustKeys("--registry-keys", f.registryKeys)
	if err != nil {
		return err
	}
	if f.passport == "" {
		f.spend.Tool.List, err = f.list.open(run, keys)
		return err
	}
	loaded, err := f.load(keys)
	if err != nil {
		return err
	}
	if f.spend.Tool, err = f.open(run, "passport", f.passport, loaded); err != nil {
		return err
	}
	return run.assess("passport", f.spend.Tool, loaded.Rules)
}

func (f *openTrustIdentityFlags) readAmounts() (err error) {
	if f.spend.Session, err = opentrust.ParseAmount(f.session); err != nil {
		return input.Named("--spent-session", err)
	}
	if f.spend.Day, err = opentrust.ParseAmount(f.day); err != nil || f.cost == "" {
		return input.Named("--spent-today", err)
	}
	cost, err := opentrust.ParseAmount(f.cost)
	f.spend.Cost = &cost
	return input.Named("--cost", err)
}

func (r *openTrustRun) describeToken(token *identity.Token, list *opentrust.List) {
	r.summary = "The operator's key signed this token, and it has not expired."
	r.say("agent", token.AgentID)
	r.say("operator", token.Operator.Identity+" ("+token.Operator.Type+")")
	r.say("expires", token.ExpiresAt.Format(time.RFC3339))
	key := result.Passed("operator-key", "not on the revocation list")
	if list == nil {
		key = result.Skipped("operator-key", opentrust.CodeListMissing, "no list is at hand, so it may have been revoked")
	}
	r.checks = append(r.checks, result.Passed("token", "signed by "+text.Quote(token.KeyID)+", a key of its operator"), key)
}
