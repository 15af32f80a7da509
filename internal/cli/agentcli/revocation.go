package agentcli

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/anchor"
	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/output"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
)

// authorityFlags are shared by the commands that sign as a revocation authority.
type authorityFlags struct{ authority, logID, out string }

func (f *authorityFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.authority, "authority", "", "`FILE` with the authority's private key, in PEM")
	cmd.Flags().StringVar(&f.logID, "log-id", "", "`ID` of the transparency log")
	cmd.Flags().StringVar(&f.out, "out", "", "new `FILE` to write (default standard output)")
}

func (f *authorityFlags) signer(cmd *cobra.Command, alsoNeeded ...string) (*keys.Signer, error) {
	for _, name := range append([]string{"authority", "log-id"}, alsoNeeded...) {
		if !cmd.Flags().Changed(name) {
			return nil, cli.Usage(cmd, errors.New("missing --"+name))
		}
	}
	signer, err := keys.LoadSigner(f.authority)
	return signer, input.Named("--authority", err)
}

func (f *authorityFlags) write(cmd *cobra.Command, signed []byte) error {
	if f.out != "" {
		return output.Create(f.out, output.Shared, signed)
	}
	_, err := cmd.OutOrStdout().Write(signed)
	return err
}

type statementFlags struct {
	authorityFlags
	key, lastValid, reason, logEntries string
}

func statementCommand() *cobra.Command {
	var f statementFlags
	cmd := &cobra.Command{
		Use:   "sign --key KEY --last-valid-entry BATCH --log-id ID --authority FILE",
		Short: "Sign a statement that revokes a key after an entry of the log",
		Example: `  trace-agent revocation sign --key out/signer.jwk --last-valid-entry 2026-06-12-001 \
    --log-id example-log --authority authority.pem --reason "key compromise" --out revoked.json`,
		Args: cli.Args(0, 0, "only flags"),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.sign(cmd) },
	}
	f.register(cmd)
	cmd.Flags().StringVar(&f.key, "key", "", "the `KEY` to revoke: a public key's file, a record that it signed, or its thumbprint")
	cmd.Flags().StringVar(&f.lastValid, "last-valid-entry", "", "ID of the last `BATCH` whose records stand, or none")
	cmd.Flags().StringVar(&f.reason, "reason", "", "`TEXT` that says why")
	cmd.Flags().StringVar(&f.logEntries, "log-entries", "", "`FILE` or folder of the log's entries, to check that it has that batch")
	return cmd
}

func (f *statementFlags) sign(cmd *cobra.Command) error {
	authority, err := f.signer(cmd, "key", "last-valid-entry")
	if err != nil {
		return err
	}
	statement := anchor.Statement{LastValidEntry: f.lastValid, LogID: f.logID, Reason: f.reason}
	if statement.KeyID, err = thumbprintOf(f.key); err != nil {
		return input.Named("--key", err)
	}
	if err := f.checkBoundary(); err != nil {
		return err
	}
	signed, err := anchor.SignStatement(statement, authority, time.Now())
	if err == nil {
		err = f.write(cmd, signed)
	}
	if err == nil {
		note(cmd, `revoked the key %s; verifiers learn of it through "trace-agent revocation bundle"`, statement.KeyID)
	}
	return err
}

func (f *statementFlags) checkBoundary() error {
	if f.logEntries == "" {
		return nil
	}
	var log anchor.Log
	if err := log.Load(f.logEntries); err != nil {
		return input.Named("--log-entries", err)
	}
	if _, found := log.Entry(f.lastValid); !found && f.lastValid != anchor.NoEntry {
		return fmt.Errorf("--last-valid-entry: no entry in %s has the batch_id %s", f.logEntries, text.Quote(f.lastValid))
	}
	return nil
}

// thumbprintOf takes a key's file, a record or its folder, or a thumbprint.
func thumbprintOf(name string) (string, error) {
	if _, err := os.Stat(name); err != nil {
		if raw, err := b64.Decode(name); err == nil && len(raw) == sha256.Size {
			return name, nil
		}
	}
	file, err := record.Find(name)
	if err != nil {
		return "", err
	}
	return input.Load(file, limits.Record, func(data []byte) (string, error) {
		key, keyErr := keys.Parse(data)
		if keyErr == nil {
			return key.String(), nil
		}
		signed, recordErr := record.Open(data)
		if recordErr != nil {
			return "", fmt.Errorf("neither a public key (%w) nor a record (%w)", keyErr, recordErr)
		}
		return signed.Claims.Confirmation.Key.String(), nil
	})
}

type bundleFlags struct {
	authorityFlags
	validFor time.Duration
	others   []string
}

func bundleCommand() *cobra.Command {
	var f bundleFlags
	cmd := &cobra.Command{
		Use:   "bundle [STATEMENT|BUNDLE...] --log-id ID --authority FILE",
		Short: "Sign the bundle of a log's revocations that verifiers are given",
		Long: `Sign the bundle of a log's revocations that verifiers are given.

Name each statement, or an earlier bundle to carry its statements over.
With no arguments, the bundle says that no key is revoked.`,
		Example: `  trace-agent revocation bundle --log-id example-log --authority authority.pem --out monday.json
  trace-agent revocation bundle monday.json revoked.json --log-id example-log --authority authority.pem --out tuesday.json`,
		Args: cli.Args(0, math.MaxInt, "statements or bundles"),
		RunE: f.sign,
	}
	f.register(cmd)
	cmd.Flags().DurationVar(&f.validFor, "valid-for", 24*time.Hour, "`DURATION` for which verifiers may rely on it")
	cmd.Flags().StringArrayVar(&f.others, "other-authority", nil, "public key `FILE` of another authority, whose bundle is carried over (repeatable)")
	return cmd
}

func (f *bundleFlags) sign(cmd *cobra.Command, paths []string) error {
	authority, err := f.signer(cmd)
	if err != nil {
		return err
	}
	others := make([]keys.Public, len(f.others))
	for i, path := range f.others {
		if others[i], err = keys.Load(path); err != nil {
			return input.Named("--other-authority", err)
		}
	}
	bundler := anchor.NewBundler(f.logID, authority, others...)
	for _, path := range paths {
		data, err := input.Read(path, limits.Revocations)
		if err != nil {
			return err
		}
		if err := bundler.Add(data); err != nil {
			return input.Named(path, err)
		}
	}
	now := time.Now()
	signed, err := bundler.Sign(now, now.Add(f.validFor))
	if err == nil {
		err = f.write(cmd, signed)
	}
	if err == nil {
		note(cmd, "signed a bundle of %s, valid until %s", text.Count(bundler.Len(), "revocation"), now.Add(f.validFor).UTC().Format(time.RFC3339))
	}
	return err
}
