package agentcli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/issuerkey"
	"github.com/trace-attest/trace/internal/output"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/internal/tpmdevice"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oatr"
)

type oatrKeygenFlags struct {
	path, issuer, kid, store, tpm, algorithm string
	days                                     int
	maxLifetime                              time.Duration
}

func oatrKeygenCommand() *cobra.Command {
	var f oatrKeygenFlags
	cmd := &cobra.Command{
		Use:   "keygen --issuer ID --key FILE",
		Short: "Make an issuer's key, in the TPM where there is one",
		Example: `  trace-agent oatr keygen --issuer acme-runtime --key issuer.key
  trace-agent oatr keygen --issuer acme-runtime --key issuer.key --store file`,
		Args: cli.Args(0, 0, "only flags"),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	set := cmd.Flags()
	set.StringVar(&f.issuer, "issuer", "", "the issuer's `ID` in the registry")
	set.StringVar(&f.path, "key", "", "the new key's `FILE`")
	set.StringVar(&f.kid, "kid", "", "the key's `ID` (default its thumbprint)")
	set.StringVar(&f.store, "store", "auto", "`WHERE` the private key is kept: tpm, file, or auto for a TPM if there is one")
	set.StringVar(&f.tpm, "tpm", "", "the TPM: `DEVICE`, unix:PATH or tcp:HOST:PORT (default "+tpmdevice.Default+")")
	set.StringVar(&f.algorithm, "alg", "", "`ALGORITHM`: EdDSA or ES256 (default ES256 in a TPM, else EdDSA)")
	set.IntVar(&f.days, "days", 365, "the key expires after `N` days, 730 at most")
	set.DurationVar(&f.maxLifetime, "max-lifetime", time.Hour, "the longest `DURATION` of a token, as the entry will declare")
	return cmd
}

func (f *oatrKeygenFlags) run(cmd *cobra.Command) error {
	if err := cli.Need(cmd, "issuer", "key"); err != nil {
		return err
	}
	inTPM, err := f.inTPM(tpmdevice.Default)
	if err := cmp.Or(err, f.check(inTPM), output.Vacant(f.path)); err != nil {
		return err
	}
	now := time.Now().UTC().Truncate(time.Second)
	file := issuerkey.File{
		IssuerID: f.issuer, KeyID: f.kid, IssuedAt: now, ExpiresAt: now.AddDate(0, 0, f.days), MaxLifetime: int64(f.maxLifetime / time.Second),
	}
	where := "the private key is in the file, which only you can read"
	if inTPM {
		where, err = "the private key never leaves the TPM", file.GenerateInTPM(cmp.Or(f.tpm, tpmdevice.Default))
	} else {
		err = file.Generate(keys.Algorithm(cmp.Or(f.algorithm, string(keys.EdDSA))))
	}
	if err != nil {
		return err
	}
	if err := file.Create(f.path); err != nil {
		return err
	}
	note(cmd, "made the key %s in %s; %s", text.Quote(file.KeyID), f.path, where)
	return nil
}

// inTPM never falls back to a file because a TPM is there and does not work.
func (f *oatrKeygenFlags) inTPM(device string) (bool, error) {
	switch f.store {
	case "tpm":
		return true, nil
	case "auto":
		if f.tpm != "" {
			return true, nil
		}
		_, err := os.Stat(device)
		return !errors.Is(err, fs.ErrNotExist), nil
	case "file":
		if f.tpm != "" {
			return false, errors.New("--store file and --tpm contradict each other; give one")
		}
		return false, nil
	}
	return false, fmt.Errorf("--store: found %s, want auto, tpm or file", text.Quote(f.store))
}

func (f *oatrKeygenFlags) check(inTPM bool) error {
	switch algorithm := keys.Algorithm(f.algorithm); {
	case algorithm != "" && algorithm != keys.EdDSA && algorithm != keys.ES256:
		return fmt.Errorf("--alg: found %s, want EdDSA or ES256", text.Quote(f.algorithm))
	case inTPM && algorithm == keys.EdDSA:
		return errors.New("a TPM holds no EdDSA key; add --store file, or leave --alg out")
	case f.days < 1 || f.days > 730:
		return fmt.Errorf("--days: found %d, want 1 to 730", f.days)
	case f.maxLifetime < time.Second:
		return fmt.Errorf("--max-lifetime: found %s, want a second or more", f.maxLifetime)
	}
	return input.Named("--issuer", oatr.CheckIssuerID(f.issuer))
}
