package verifycli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/registry/opentrust/payment"
	"github.com/trace-attest/trace/registry/opentrust/webhook"
	"github.com/trace-attest/trace/result"
)

type openTrustWebhookFlags struct{ secret, previous, signature, timestamp, state string }

func (a *app) openTrustWebhookCommand() *cobra.Command {
	var f openTrustWebhookFlags
	cmd := &cobra.Command{
		Use:   "webhook BODY --secret-file FILE --signature TEXT --timestamp SECONDS",
		Short: "Check a webhook's MAC and age, and that it is no replay",
		Example: `  trace-verify opentrust webhook body.json --secret-file secret.txt --state state/ \
      --signature "$X_OPENTRUST_SIGNATURE" --timestamp "$X_OPENTRUST_TIMESTAMP"`,
		Args: cli.Args(1, 1, "a file with the body, byte for byte"),
		RunE: a.runOpenTrust(f.judge),
	}
	set := cmd.Flags()
	set.StringVar(&f.secret, "secret-file", "", "`FILE` with the shared secret (required)")
	set.StringVar(&f.previous, "previous-secret-file", "", "`FILE` with the secret that is being rotated out")
	set.StringVar(&f.signature, "signature", "", "`TEXT` of the header "+webhook.SignatureHeader+" (required)")
	set.StringVar(&f.timestamp, "timestamp", "", "`SECONDS` in the header "+webhook.TimestampHeader+" (required)")
	set.StringVar(&f.state, "state", "", "`DIR` that remembers the bodies seen")
	return cmd
}

func (f *openTrustWebhookFlags) judge(_ context.Context, run *openTrustRun, path string) error {
	if f.secret == "" || f.signature == "" || f.timestamp == "" {
		return errors.New("give --secret-file, --signature and --timestamp")
	}
	verifier, err := f.verifier(run.at)
	if err != nil {
		return err
	}
	body, err := run.read("delivery", path, limits.OpenTrustWebhook)
	if err != nil {
		return err
	}
	header := http.Header{}
	header.Set(webhook.SignatureHeader, f.signature)
	header.Set(webhook.TimestampHeader, f.timestamp)
	if err := run.conclude("delivery", verifier.Verify(header, body), "the MAC matches, and the timestamp is within 300 s"); err != nil {
		return err
	}
	replay := result.Passed("replay", "this body has not been seen before")
	if f.state == "" {
		replay = result.Skipped("replay", codeOpenTrustStateless, "without --state, an old body under a new time passes")
	}
	run.checks, run.summary = append(run.checks, replay), "Someone who holds the secret sent this body."
	return nil
}

func (f *openTrustWebhookFlags) verifier(at time.Time) (_ *webhook.Verifier, err error) {
	config := webhook.Config{Now: func() time.Time { return at }}
	if config.Secret, err = input.Load(f.secret, limits.Key, webhookSecret); err != nil {
		return nil, err
	}
	if f.previous != "" {
		config.PreviousUntil = at
		if config.Previous, err = input.Load(f.previous, limits.Key, webhookSecret); err != nil {
			return nil, err
		}
	}
	if f.state != "" {
		if config.State, err = opentrust.OpenState(f.state); err != nil {
			return nil, err
		}
	}
	return webhook.New(config)
}

func webhookSecret(data []byte) (string, error) {
	data, err := input.Text(data)
	secret := strings.TrimSpace(string(data))
	if err == nil && (secret == "" || strings.ContainsAny(secret, "\r\n")) {
		err = errors.New("want the secret alone, on one line")
	}
	return secret, err
}

type openTrustPaymentFlags struct {
	openTrustToolFlags
	keys, passport string
	config         payment.Config
}

func (a *app) openTrustPaymentCommand() *cobra.Command {
	var f openTrustPaymentFlags
	cmd := &cobra.Command{
		Use:   "payment HASH --passport FILE --keys FILE --node URL --contract ADDRESS --state DIR",
		Short: "Ask a node whether a transaction paid for a call, and use it up",
		Example: `  trace-verify opentrust payment "$X_PAYMENT_TXHASH" --passport passport.json --keys keys.json \
      --node https://node.example --contract 0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913 --state state/`,
		Args: cli.Args(1, 1, "a transaction's hash"),
		RunE: a.runOpenTrust(f.judge),
	}
	set := cmd.Flags()
	set.SortFlags = false
	set.StringVar(&f.passport, "passport", "", "`FILE` with the passport of the tool that was paid (required)")
	set.StringVar(&f.keys, "keys", "", "`FILE` with the registry's keys (required)")
	set.StringVar(&f.config.Node, "node", "", "`URL` of a JSON-RPC node on the passport's network (required)")
	set.StringVar(&f.config.Contract, "contract", "", "`ADDRESS` of the token's contract or mint (required)")
	set.Uint8Var(&f.config.Decimals, "decimals", 6, "the token's decimals")
	f.register(set)
	return cmd
}

func (f *openTrustPaymentFlags) judge(ctx context.Context, run *openTrustRun, hash string) error {
	if f.passport == "" || f.config.Node == "" || f.config.Contract == "" || f.list.state == "" {
		return errors.New("give --passport, --keys, --node, --contract and --state")
	}
	keys, keysErr := loadOpenTrustKeys("--keys", f.keys)
	loaded, err := f.load(keys)
	if err := cmp.Or(keysErr, err); err != nil {
		return err
	}
	tool, err := f.open(run, "passport", f.passport, loaded)
	if err != nil {
		return err
	}
	if err := run.assess("passport", tool, loaded.Rules); err != nil {
		return err
	}
	f.config.Terms = tool.Passport.Commerce
	if f.config.State, err = opentrust.OpenState(f.list.state); err != nil {
		return err
	}
	verifier, err := payment.New(f.config)
	if result.CodeOf(err) == payment.CodeTerms {
		return run.conclude("payment", err, "")
	} else if err != nil {
		return err
	}
	receipt, err := verifier.Redeem(ctx, hash)
	run.summary = "By the node's word, this transaction paid for one call. It is now used up."
	return run.conclude("payment", err, fmt.Sprintf("%s %s, with %d confirmations, used for the first time", receipt.Paid, f.config.Terms.Currency, receipt.Confirmations))
}
