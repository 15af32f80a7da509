package verifycli

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/oap"
	"github.com/trace-attest/trace/result"
)

func (a *app) oapCommands() []*cobra.Command {
	return []*cobra.Command{cli.Group("oap", "Check an Open Agent Passport, or a signed decision", a.oapPassportCommand(), a.oapDecisionCommand())}
}

func (a *app) oapPassportCommand() *cobra.Command {
	var level, pinned string
	command := &cobra.Command{
		Use:   "passport FILE",
		Short: "Check that a passport is well formed and active",
		Long: `Check that a passport is well formed and active.

A passport has no signature, so a good one is unproven (exit 3), unless it has
the digest that its issuer gave you.`,
		Example: "  trace-verify oap passport passport.json --require-assurance L2 --digest sha256:…",
		Args:    cli.Args(1, 1, "a passport's file, or - for standard input"),
		RunE: func(cmd *cobra.Command, args []string) error {
			var want oap.PassportDemands
			var err error
			if want.Assurance, err = oap.ParseAssurance(level); level != "" && err != nil {
				return input.Named("--require-assurance", err)
			}
			if want.Digest, err = digest.Parse(pinned); pinned != "" && err != nil {
				return input.Named("--digest", err)
			}
			return a.judgeOAP(cmd, args[0], func(data []byte, at time.Time) result.Result { return oap.CheckPassport(data, want, at) })
		},
	}
	command.Flags().StringVar(&level, "require-assurance", "", "reject a passport below `LEVEL`: L0 to L3, L4KYC or L4FIN")
	command.Flags().StringVar(&pinned, "digest", "", "the passport's `DIGEST`, as you got it from its issuer")
	return command
}

func (a *app) oapDecisionCommand() *cobra.Command {
	var registryKeys, ownerKeys []string
	var passportFile string
	command := &cobra.Command{
		Use:   "decision FILE --keys FILE",
		Short: "Check a signed decision or decision token; exit 0 only if it allows",
		Example: `  trace-verify oap decision decision.json --keys jwks.json --passport passport.json
  trace-verify oap decision decision.json --owner-keys example.org=jwks.json`,
		Args: cli.Args(1, 1, "a decision's file, or - for standard input"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(registryKeys)+len(ownerKeys) == 0 {
				return cli.Usage(cmd, errors.New("name the signers that you trust with --keys or --owner-keys"))
			}
			set, err := loadOAPKeys(registryKeys, ownerKeys)
			if err != nil {
				return err
			}
			var passport *oap.Passport
			if passportFile != "" {
				if passport, err = oap.LoadPassport(passportFile); err != nil {
					return input.Named("--passport", err)
				}
			}
			return a.judgeOAP(cmd, args[0], func(data []byte, at time.Time) result.Result { return oap.CheckDecision(data, set, passport, at) })
		},
	}
	flags := command.Flags()
	flags.StringArrayVar(&registryKeys, "keys", nil, "`FILE` with a trusted registry's JWK set (repeatable)")
	flags.StringArrayVar(&ownerKeys, "owner-keys", nil, "a trusted owner's JWK set, as `DOMAIN=FILE` (repeatable)")
	flags.StringVar(&passportFile, "passport", "", "`FILE` with the passport on which the decision must have been made")
	return command
}

func loadOAPKeys(registries, owners []string) (oap.KeySet, error) {
	set := oap.KeySet{}
	for _, path := range registries {
		if err := set.Load(path, ""); err != nil {
			return nil, input.Named("--keys", err)
		}
	}
	for _, owner := range owners {
		domain, path, _ := strings.Cut(owner, "=")
		if domain == "" || path == "" {
			return nil, fmt.Errorf("--owner-keys: found %s, want DOMAIN=FILE", text.Quote(owner))
		}
		if err := set.Load(path, domain); err != nil {
			return nil, input.Named("--owner-keys", err)
		}
	}
	return set, nil
}

func (a *app) judgeOAP(cmd *cobra.Command, path string, check func([]byte, time.Time) result.Result) error {
	data, err := cli.ReadToJudge(cmd, path, limits.OAPDocument)
	if err != nil {
		return err
	}
	// The time comes second: a decision in a pipe may not have been made yet.
	at, err := a.now()
	if err != nil {
		return err
	}
	r := check(data, at)
	r.File = path
	return a.finish(cmd, r)
}
