package verifycli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/opentrustfiles"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

// openTrustToolFlags say how a tool's passport is judged.
type openTrustToolFlags struct {
	reviewerKeys, minStatus string
	variants, dependencies  []string
	list                    openTrustListFlags
}

func (f *openTrustToolFlags) register(set *pflag.FlagSet) {
	f.list.register(set)
	set.StringVar(&f.minStatus, "min-status", "", "the lowest `STATUS` to accept (default owner_confirmed)")
	set.StringVar(&f.reviewerKeys, "reviewer-keys", "", "`FILE` with the reviewers' keys")
	set.StringArrayVar(&f.dependencies, "dependency", nil, "`FILE` with the passport of a dependency (repeatable)")
	set.StringSliceVar(&f.variants, "variant", nil, "also admit signatures of this `KIND`: raw-digest or top-level")
}

func (f *openTrustToolFlags) load(keys *opentrust.KeySet) (loaded opentrustfiles.Loaded, err error) {
	if loaded, err = (opentrustfiles.Settings{Variants: f.variants}).Load(""); err != nil {
		return loaded, err
	}
	loaded.Keys = keys
	if f.minStatus != "" {
		if loaded.Rules.MinStatus, err = opentrust.ParseMinimum(f.minStatus); err != nil {
			return loaded, input.Named("--min-status", err)
		}
	}
	if f.reviewerKeys != "" {
		loaded.Rules.Reviewers, err = loadOpenTrustKeys("--reviewer-keys", f.reviewerKeys)
	}
	return loaded, err
}

// open reads a tool's passports and the list, all of them from files.
func (f *openTrustToolFlags) open(run *openTrustRun, id, path string, loaded opentrustfiles.Loaded) (tool opentrust.Tool, err error) {
	open := func(id, path string) (*opentrust.Passport, error) {
		data, err := run.read(id, path, limits.OpenTrustPassport)
		if err != nil {
			return nil, err
		}
		passport, err := opentrust.OpenPassport(data, loaded.Keys, loaded.Variants, run.at)
		if err != nil {
			return nil, run.conclude(id, input.Named(path, err), "")
		}
		return passport, nil
	}
	if tool.Passport, err = open(id, path); err != nil {
		return tool, err
	}
	for _, path := range f.dependencies {
		dependency, err := open(opentrust.CheckDependencies, path)
		if err != nil {
			return tool, err
		}
		tool.Dependencies = append(tool.Dependencies, dependency)
	}
	tool.List, err = f.list.open(run, loaded.Keys)
	tool.ListCachedAt = run.at
	return tool, err
}

type openTrustPassportFlags struct {
	openTrustToolFlags
	keys, registry, call, cachedAt string
}

func (a *app) openTrustPassportCommand() *cobra.Command {
	var f openTrustPassportFlags
	cmd := &cobra.Command{
		Use:   "passport FILE --keys FILE",
		Short: "Check a tool's passport, and whether the tool may be called",
		Example: `  trace-verify opentrust passport passport.json --keys keys.json --revocations revoked.json
  trace-verify opentrust passport passport.json --keys keys.json --min-status reviewer_signed --reviewer-keys reviewers.json
  trace-verify opentrust passport invoice-reader@2.1.0 --registry https://registry.example --call read`,
		Args: cli.Args(1, 1, "a passport file, or with --registry a slug"),
		RunE: a.runOpenTrust(f.judge),
	}
	set := cmd.Flags()
	set.StringVar(&f.keys, "keys", "", "`FILE` with the registry's keys (required without --registry)")
	set.StringVar(&f.registry, "registry", "", "fetch the passport of SLUG or SLUG@VERSION, and the list, from this `URL`")
	set.StringVar(&f.call, "call", "", "also ask whether a call of this `KIND` may be made: read or payment")
	set.StringVar(&f.cachedAt, "cached-at", "", "`TIME` at which the file was fetched, for --call (default: unknown, so too long ago)")
	f.register(set)
	return cmd
}

func (f *openTrustPassportFlags) judge(ctx context.Context, run *openTrustRun, subject string) (err error) {
	purpose, cachedAt, err := f.callFlags()
	if err != nil {
		return err
	}
	var keys *opentrust.KeySet
	if f.registry == "" || f.keys != "" {
		if keys, err = loadOpenTrustKeys("--keys", f.keys); err != nil {
			return err
		}
	}
	loaded, err := f.load(keys)
	if err != nil {
		return err
	}
	var tool opentrust.Tool
	if f.registry != "" {
		tool, err = f.fetch(ctx, run, subject, loaded)
	} else {
		tool, err = f.open(run, opentrust.CheckSignature, subject, loaded)
		tool.CachedAt = cachedAt
	}
	if err != nil {
		return err
	}
	run.summary = "The registry signed this passport, and the tool is " + string(tool.Status()) + "."
	if keys == nil {
		run.summary += " The keys are those that it served; pin them with --keys."
	}
	if err := run.assess(opentrust.CheckSignature, tool, loaded.Rules); err != nil || f.call == "" {
		return err
	}
	return run.conclude("call", loaded.Rules.MayCall(tool, purpose, run.at), "a "+f.call+" may be made now")
}

func (f *openTrustPassportFlags) callFlags() (purpose opentrust.Purpose, cachedAt time.Time, err error) {
	switch {
	case f.call != "" && f.call != "read" && f.call != "payment":
		err = fmt.Errorf("--call: found %s, want read or payment", text.Quote(f.call))
	case f.registry != "" && (f.cachedAt != "" || f.list.file != "" || f.dependencies != nil):
		err = errors.New("--registry fetches everything afresh; leave out --revocations, --dependency and --cached-at")
	case f.registry == "" && f.list.file == "" && f.list.state != "":
		err = errOpenTrustIdleState
	case f.cachedAt != "" && f.call == "":
		err = errors.New("--cached-at only bears on --call; add that")
	case f.cachedAt != "":
		cachedAt, err = cli.ParseTime(f.cachedAt)
		err = input.Named("--cached-at", err)
	}
	if f.call == "read" {
		purpose = opentrust.Read
	}
	return purpose, cachedAt, err
}

func (f *openTrustPassportFlags) fetch(ctx context.Context, run *openTrustRun, name string, loaded opentrustfiles.Loaded) (tool opentrust.Tool, err error) {
	client, err := opentrust.NewClient(opentrust.ClientConfig{URL: f.registry, Keys: loaded.Keys, Variants: loaded.Variants, Now: func() time.Time { return run.at }})
	if err != nil {
		return tool, input.Named("--registry", err)
	}
	if tool, err = client.Tool(ctx, name); err != nil {
		return tool, run.conclude(opentrust.CheckSignature, err, "")
	}
	if err := run.conclude("list", tool.Outage, "current, and signed by the registry"); err != nil {
		return tool, err
	}
	return tool, f.list.guard(run, strings.TrimRight(f.registry, "/"), tool.List)
}

func (r *openTrustRun) describe(p *opentrust.Passport) {
	r.say("tool", p.String())
	r.say("status", string(p.Status))
	r.say("permissions", strings.Join(p.Permissions, ", "))
	if c := p.Commerce; c.Price != nil {
		r.say("price", c.Price.String()+" "+c.Currency+" "+c.Model)
	}
}

// assess adds the checks of a tool's standing, ahead of those of the list. The
// first, that of the passport's signature, gets the given id.
func (r *openTrustRun) assess(id string, tool opentrust.Tool, rules opentrust.Rules) error {
	r.describe(tool.Passport)
	r.checks = append(rules.Assess(tool, r.at), r.checks...)
	r.checks[0].ID = id
	if slices.ContainsFunc(r.checks, func(c result.Check) bool { return c.Result == result.Fail }) {
		return errOpenTrustRefused
	}
	return nil
}
