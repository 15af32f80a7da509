package agentcli

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/issuerkey"
	"github.com/trace-attest/trace/internal/output"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/registry/oatr"
)

const defaultOATRLifetime = 5 * time.Minute

type oatrTokenFlags struct {
	key                 issuerKeyFlags
	claims              oatr.Claims
	constraints, record string
	lifetime            time.Duration
	attach              bool
}

func oatrTokenCommand() *cobra.Command {
	var f oatrTokenFlags
	cmd := &cobra.Command{
		Use:   "token --key FILE (--subject TEXT --audience URL | --record DIR)",
		Short: "Mint a token for a service, or one that vouches for a record",
		Example: `  trace-agent oatr token --key issuer.key --subject agent-7 --audience https://api.example.org \
    --scope read:orders --constraints '{"max_cost_usd": 5}' --nonce "$NONCE"
  trace-agent oatr token --key issuer.key --record out --attach`,
		Args: cli.Args(0, 0, "only flags"),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	set := cmd.Flags()
	f.key.register(set)
	set.StringVar(&f.claims.Subject, "subject", "", "`TEXT` that names the agent instance")
	set.StringVar(&f.claims.Audience, "audience", "", "the origin of the service, as a `URL`")
	set.StringArrayVar(&f.claims.Scope, "scope", nil, "a `SCOPE` that the token grants (repeatable)")
	set.StringVar(&f.constraints, "constraints", "", "bounds on the agent, as a `JSON` object")
	set.StringVar(&f.claims.Nonce, "nonce", "", "the nonce that the service issued, as `TEXT`")
	set.StringVar(&f.claims.UserPseudonym, "pseudonym", "", "`TEXT` that stands for the user at this service alone (default random)")
	set.DurationVar(&f.lifetime, "lifetime", 0, "the `DURATION` of the token (default 5m, or the key's maximum if less)")
	set.StringVar(&f.record, "record", "", "vouch for the TRACE record at this `PATH`: name its digest and subject")
	set.BoolVar(&f.attach, "attach", false, "save the token in the record's attestations folder, and print its path")
	return cmd
}

func (f *oatrTokenFlags) run(cmd *cobra.Command) error {
	needed := []string{"key"}
	if f.attach {
		needed = append(needed, "record")
	} else if f.record == "" {
		needed = append(needed, "subject", "audience")
	}
	if err := cli.Need(cmd, needed...); err != nil {
		return err
	}
	file, signer, err := f.key.load()
	if err != nil {
		return err
	}
	if !cmd.Flags().Changed("lifetime") {
		f.lifetime = time.Duration(min(int64(defaultOATRLifetime/time.Second), file.MaxLifetime)) * time.Second
	}
	folder, recordErr := f.nameRecord()
	if err := cmp.Or(recordErr, f.setTimes(file, time.Now()), f.setConstraints()); err != nil {
		return err
	}
	f.claims.RuntimeVersion = cli.Version()
	printed, err := signer.Mint(f.claims)
	if err == nil && f.attach {
		printed, err = attachOATRToken(folder, printed)
	}
	if err == nil {
		_, err = fmt.Fprintln(cmd.OutOrStdout(), printed)
	}
	return err
}

// nameRecord puts the record into the claims, and returns its folder.
func (f *oatrTokenFlags) nameRecord() (string, error) {
	if f.record == "" {
		return "", nil
	}
	path, err := record.Find(f.record)
	if err != nil {
		return "", err
	}
	named, err := record.Load(path)
	if err != nil {
		return "", err
	}
	c := &f.claims
	if c.Subject != "" && c.Subject != named.Claims.Subject {
		return "", fmt.Errorf("--subject is %s, and the record's is %s; leave the flag out", text.Quote(c.Subject), text.Quote(named.Claims.Subject))
	}
	c.Record, c.Subject, c.Audience = named.Digest(), named.Claims.Subject, cmp.Or(c.Audience, oatr.AuditAudience)
	return filepath.Dir(path), nil
}

func (f *oatrTokenFlags) setTimes(key *issuerkey.File, now time.Time) error {
	seconds := int64(f.lifetime / time.Second)
	switch {
	case now.After(key.ExpiresAt):
		return fmt.Errorf("%s: the key expired at %s; make and register a new one", f.key.path, key.ExpiresAt.Format(time.RFC3339))
	case seconds < 1 || seconds > key.MaxLifetime:
		return fmt.Errorf("--lifetime: found %s, want from 1s to the %ds that the key's entry declares", f.lifetime, key.MaxLifetime)
	}
	f.claims.IssuedAt, f.claims.ExpiresAt = now.Unix(), now.Unix()+seconds
	return nil
}

func (f *oatrTokenFlags) setConstraints() error {
	if f.constraints == "" {
		return nil
	}
	constraints, err := strictjson.Parse([]byte(f.constraints))
	if err == nil && constraints.Kind() != strictjson.Object {
		err = errors.New(`want a JSON object, such as {"max_cost_usd": 5}`)
	}
	f.claims.Constraints = constraints.Bytes()
	return input.Named("--constraints", err)
}

// attachOATRToken names the file by its content, so that a later token joins an earlier one.
func attachOATRToken(folder, token string) (string, error) {
	path := filepath.Join(folder, record.AttestationsFolder, "oatr-"+digest.Of([]byte(token)).Hex()[:16]+".jwt")
	return path, output.Create(path, output.Shared, []byte(token+"\n"))
}
