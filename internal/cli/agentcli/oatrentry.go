package agentcli

import (
	"fmt"
	"net/mail"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/issuerkey"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oatr"
)

func oatrEntryCommand() *cobra.Command {
	var paths []string
	entry := oatr.Entry{Status: oatr.Active, Capabilities: oatr.Capabilities{AttestationFormat: "jwt"}}
	cmd := &cobra.Command{
		Use:   "entry --key FILE --name TEXT --website URL --contact EMAIL",
		Short: "Print the registry entry to submit",
		Example: `  trace-agent oatr entry --key issuer.key --name "Acme Runtime" \
    --website https://acme.example --contact security@acme.example > acme-runtime.json`,
		Args: cli.Args(0, 0, "only flags"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := cli.Need(cmd, "key", "name", "website", "contact"); err != nil {
				return err
			}
			return printOATREntry(cmd, &entry, paths)
		},
	}
	set := cmd.Flags()
	set.StringArrayVar(&paths, "key", nil, "the issuer's key `FILE` (repeatable)")
	set.StringVar(&entry.DisplayName, "name", "", "the issuer's name, as `TEXT` for people")
	set.StringVar(&entry.Website, "website", "", "the issuer's https `URL`")
	set.StringVar(&entry.SecurityContact, "contact", "", "`EMAIL` address for security reports")
	set.StringVar(&entry.Capabilities.SupervisionModel, "supervision", "none", "declare how people oversee agents, in a `WORD` such as tiered or full")
	set.BoolVar(&entry.Capabilities.AuditLogging, "audit-logging", false, "declare that agents' actions are logged")
	set.BoolVar(&entry.Capabilities.ImmutableAudit, "immutable-audit", false, "declare that the log cannot be altered")
	return cmd
}

func printOATREntry(cmd *cobra.Command, entry *oatr.Entry, paths []string) error {
	if site, err := url.Parse(entry.Website); err != nil || site.Scheme != "https" || site.Host == "" {
		return fmt.Errorf("--website: found %s, want an https URL", text.Quote(entry.Website))
	}
	if address, err := mail.ParseAddress(entry.SecurityContact); err != nil || address.Address != entry.SecurityContact {
		return fmt.Errorf("--contact: found %s, want an email address", text.Quote(entry.SecurityContact))
	}
	entry.AddedAt = time.Now().UTC().Truncate(time.Second)
	entry.LastVerified = entry.AddedAt
	for _, path := range paths {
		if err := addOATRKey(entry, path); err != nil {
			return err
		}
	}
	written, err := strictjson.Marshal(entry)
	if err != nil {
		return err
	}
	if err := oatr.CheckEntry(written.Bytes()); err != nil {
		return err
	}
	_, err = cmd.OutOrStdout().Write(written.Indented())
	return err
}

func addOATRKey(entry *oatr.Entry, path string) error {
	file, err := issuerkey.Load(path)
	if err != nil {
		return err
	}
	if entry.IssuerID != "" && entry.IssuerID != file.IssuerID {
		return fmt.Errorf("%s: it is a key of %s, and the first is one of %s", path, file.IssuerID, entry.IssuerID)
	}
	listing, err := file.Listing()
	entry.IssuerID, entry.Keys = file.IssuerID, append(entry.Keys, listing)
	entry.Capabilities.MaxLifetime = max(entry.Capabilities.MaxLifetime, file.MaxLifetime)
	return err
}

func oatrProofCommand() *cobra.Command {
	var key issuerKeyFlags
	cmd := &cobra.Command{
		Use:     "proof --key FILE",
		Short:   "Print the proof of key ownership to submit with the entry",
		Example: "  trace-agent oatr proof --key issuer.key > acme-runtime.proof",
		Args:    cli.Args(0, 0, "only flags"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := cli.Need(cmd, "key"); err != nil {
				return err
			}
			_, signer, err := key.load()
			if err != nil {
				return err
			}
			proof, err := signer.Proof()
			if err != nil {
				return err
			}
			if signer.Key.Public().Algorithm() != keys.EdDSA {
				note(cmd, "the public registry checks proofs against Ed25519 keys alone; for it, list a key made with --store file too, and prove that one")
			}
			_, err = cmd.OutOrStdout().Write(proof)
			return err
		},
	}
	key.register(cmd.Flags())
	return cmd
}
