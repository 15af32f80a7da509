package agentcli

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oap"
)

func oapCommands() []*cobra.Command {
	return []*cobra.Command{cli.Group("oap", "Sign decisions under an Open Agent Passport", oapDecideCommand(), oapKeysCommand())}
}

type oapDecideFlags struct {
	oapSettings
	pack, passport, context string
	lifetime                time.Duration
	token                   bool
}

func oapDecideCommand() *cobra.Command {
	var f oapDecideFlags
	command := &cobra.Command{
		Use:   "decide --pack ID --passport FILE --context FILE --signing-key PEM --kid KID --state DIR",
		Short: "Print the signed decision on one action; exit 0 if allowed, 1 if denied",
		Example: `  trace-agent oap decide --pack finance.payment.refund.v1 --passport passport.json \
    --context refund.json --signing-key key.pem --kid oap:registry:2026-01 --state state`,
		Args:    cli.Args(0, 0, "flags only"),
		PreRunE: requireOAPFlags,
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.decide(cmd) },
	}
	set := command.Flags()
	set.SortFlags = false
	set.StringVar(&f.pack, "pack", "", "`ID` of the pack: finance.payment.refund.v1, finance.payment.charge.v1 or data.export.create.v1 (required)")
	set.StringVar(&f.passport, "passport", "", "`FILE` with the agent's passport (required)")
	set.StringVar(&f.context, "context", "", "`FILE` with the JSON that describes the action, or - for standard input (required)")
	f.registerKey(set)
	set.StringVar(&f.State, "state", "", "`DIR` that keeps daily totals and idempotency keys (required)")
	set.DurationVar(&f.lifetime, "lifetime", oap.DefaultLifetime, "how long the decision may be used")
	set.BoolVar(&f.token, "token", false, "add a decision_token if the action is allowed")
	return command
}

func (s *oapSettings) registerKey(set *pflag.FlagSet) {
	set.StringVar(&s.SigningKey, "signing-key", "", "`PEM` file with an Ed25519 private key (required)")
	set.StringVar(&s.KeyID, "kid", "", "the key's id, `KID`: oap:registry:ID or oap:owner:DOMAIN:ID (required)")
}

func requireOAPFlags(cmd *cobra.Command, _ []string) error {
	var missing []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if !flag.Changed && strings.HasSuffix(flag.Usage, "(required)") {
			missing = append(missing, "--"+flag.Name)
		}
	})
	if missing != nil {
		return cli.Usage(cmd, fmt.Errorf("missing %s", strings.Join(missing, ", ")))
	}
	return nil
}

func (f *oapDecideFlags) decide(cmd *cobra.Command) (err error) {
	if f.lifetime == 0 {
		return errors.New("--lifetime is zero; give a duration such as 90s, or leave it out")
	}
	request := oap.Request{Pack: f.pack, Token: f.token}
	if request.Passport, err = oap.LoadPassport(f.passport); err != nil {
		return input.Named("--passport", err)
	}
	if request.Context, err = cli.ReadToJudge(cmd, f.context, limits.OAPDocument); err != nil {
		return input.Named("--context", err)
	}
	decider, err := f.decider("", f.lifetime)
	if err != nil {
		return err
	}
	decision, err := decider.Decide(request)
	if err != nil {
		return err
	}
	if _, err := cmd.OutOrStdout().Write(decision.Bytes()); err != nil || decision.Allow {
		return err
	}
	return cli.Failure(fmt.Errorf("denied: %w", decision.Reasons[0]))
}

func oapKeysCommand() *cobra.Command {
	var s oapSettings
	command := &cobra.Command{
		Use:     "keys --signing-key PEM --kid KID",
		Short:   "Print the key set to publish at /.well-known/oap/jwks.json",
		Example: "  trace-agent oap keys --signing-key key.pem --kid oap:registry:2026-01 > jwks.json",
		Args:    cli.Args(0, 0, "flags only"),
		PreRunE: requireOAPFlags,
		RunE: func(cmd *cobra.Command, _ []string) error {
			signer, err := keys.LoadSigner(s.SigningKey)
			if err != nil {
				return err
			}
			published, err := oap.KeySet{s.KeyID: {Public: signer.Public()}}.JWKS()
			if err == nil {
				_, err = cmd.OutOrStdout().Write(published)
			}
			return err
		},
	}
	s.registerKey(command.Flags())
	return command
}
