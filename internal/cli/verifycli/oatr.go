package verifycli

import (
	"errors"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/registry/oatr"
	"github.com/trace-attest/trace/result"
)

const oatrRootKeysUsage = "`FILE` that pins the registry's root keys"

func (a *app) oatrCommands() []*cobra.Command {
	return []*cobra.Command{cli.Group("oatr", "Check the Open Agent Trust Registry and its tokens",
		a.oatrRegistryCommand(), a.oatrTokenCommand(), a.oatrProofCommand())}
}

func (a *app) oatrRegistryCommand() *cobra.Command {
	var rootKeys string
	cmd := &cobra.Command{
		Use:     "registry DIR --root-keys FILE",
		Short:   "Check a registry's manifest.json and revocations.json",
		Example: "  trace-verify oatr registry registry/ --root-keys root-keys.json",
		Args:    cli.Args(1, 1, "the registry's folder"),
		RunE: func(cmd *cobra.Command, args []string) error {
			roots, now, err := a.oatrAnchors(cmd, rootKeys)
			if err != nil {
				return err
			}
			files, err := oatr.ReadFiles(args[0])
			if err != nil {
				return a.oatrUnread(cmd, args[0], oatr.KindRegistry, oatr.CheckManifest, oatr.CodeRegistryMalformed, err)
			}
			return a.oatrFinish(cmd, args[0], oatr.JudgeRegistry(files, roots, now))
		},
	}
	cmd.Flags().StringVar(&rootKeys, "root-keys", "", oatrRootKeysUsage)
	return cmd
}

type oatrTokenFlags struct {
	registry, rootKeys, record string
	want                       oatr.Expect
}

func (a *app) oatrTokenCommand() *cobra.Command {
	var f oatrTokenFlags
	cmd := &cobra.Command{
		Use:   "token FILE|- --registry DIR --root-keys FILE --audience URL",
		Short: "Check a token as the service that it is for",
		Example: `  trace-verify oatr token token.jwt --registry registry/ --root-keys root-keys.json \
    --audience https://api.example.org --nonce 4f1c --enforce-lifetime`,
		Args: cli.Args(1, 1, "the token's file, or - for standard input"),
		RunE: func(cmd *cobra.Command, args []string) error { return a.verifyOATRToken(cmd, &f, args[0]) },
	}
	set := cmd.Flags()
	set.StringVar(&f.registry, "registry", "", "`DIR` that holds manifest.json and revocations.json")
	set.StringVar(&f.rootKeys, "root-keys", "", oatrRootKeysUsage)
	set.StringVar(&f.want.Audience, "audience", "", "your service's origin, as a `URL`")
	set.StringVar(&f.want.Nonce, "nonce", "", "the token must carry this `TEXT` as its nonce")
	set.StringArrayVar(&f.want.Issuers, "issuer", nil, "admit only the issuer with this `ID` (repeatable)")
	set.BoolVar(&f.want.RequireAudited, "require-audited", false, "admit only issuers whose capabilities the registry has verified")
	set.BoolVar(&f.want.EnforceLifetime, "enforce-lifetime", false, "reject a token that lives longer than its issuer declares")
	set.StringVar(&f.record, "record", "", "the token must name the TRACE record at this `PATH`")
	return cmd
}

func (a *app) verifyOATRToken(cmd *cobra.Command, f *oatrTokenFlags, path string) error {
	if err := cli.Need(cmd, "registry", "root-keys", "audience"); err != nil {
		return err
	}
	roots, now, err := a.oatrAnchors(cmd, f.rootKeys)
	if err != nil {
		return err
	}
	if err := f.complete(); err != nil {
		return err
	}
	files, err := oatr.ReadFiles(f.registry)
	if err != nil {
		return a.oatrUnread(cmd, path, oatr.KindToken, oatr.CheckRegistry, oatr.CodeRegistryMalformed, err)
	}
	var token string
	data, err := readOATRInput(cmd, path)
	if err == nil {
		token, err = oatr.ParseTokenFile(data)
	}
	if err != nil {
		return a.oatrUnread(cmd, path, oatr.KindToken, oatr.CheckFormat, oatr.CodeTokenMalformed, err)
	}
	return a.oatrFinish(cmd, path, oatr.JudgeToken(token, files, roots, f.want, now))
}

// complete checks the issuers' ids, and adds the record to what is expected.
func (f *oatrTokenFlags) complete() error {
	for _, id := range f.want.Issuers {
		if err := oatr.CheckIssuerID(id); err != nil {
			return input.Named("--issuer", err)
		}
	}
	if f.record != "" {
		named, err := record.Load(f.record)
		if err != nil {
			return input.Named("--record", err)
		}
		f.want.Record, f.want.Subject = named.Digest(), named.Claims.Subject
	}
	return nil
}

func (a *app) oatrProofCommand() *cobra.Command {
	var entryFile string
	cmd := &cobra.Command{
		Use:     "proof FILE|- --entry FILE",
		Short:   "Check the proof of key ownership that comes with a new entry",
		Example: "  trace-verify oatr proof acme.proof --entry acme.json",
		Args:    cli.Args(1, 1, "the proof's file, or - for standard input"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := cli.Need(cmd, "entry"); err != nil {
				return err
			}
			entry, err := input.Read(entryFile, limits.Key)
			if err != nil {
				return input.Named("--entry", err)
			}
			proof, err := readOATRInput(cmd, args[0])
			if err != nil {
				return a.oatrUnread(cmd, args[0], oatr.KindProof, oatr.CheckSignature, oatr.CodeProofInvalid, err)
			}
			return a.oatrFinish(cmd, args[0], oatr.JudgeProof(proof, entry))
		},
	}
	cmd.Flags().StringVar(&entryFile, "entry", "", "`FILE` with the issuer's entry")
	return cmd
}

func (a *app) oatrAnchors(cmd *cobra.Command, rootKeys string) (roots oatr.RootKeys, now time.Time, err error) {
	if err := cli.Need(cmd, "root-keys"); err != nil {
		return roots, now, err
	}
	if now, err = a.now(); err != nil {
		return roots, now, err
	}
	roots, err = oatr.LoadRootKeys(rootKeys)
	return roots, now, input.Named("--root-keys", err)
}

func readOATRInput(cmd *cobra.Command, path string) ([]byte, error) {
	switch {
	case path == "-":
		return input.ReadAll(cmd.InOrStdin(), limits.OATRTokenFile)
	case strings.HasPrefix(path, "eyJ") && strings.Count(path, ".") == 2:
		// The error of a missing file would copy the token into a log.
		return nil, errors.New("found a token, want its file; save it, or pipe it in and name -")
	}
	return input.Read(path, limits.OATRTokenFile)
}

// oatrUnread rejects input that is too large or not text. A file that cannot
// be read at all stays an error.
func (a *app) oatrUnread(cmd *cobra.Command, name, kind, check string, code result.Code, err error) error {
	if _, tooLarge := errors.AsType[*limits.SizeError](err); !tooLarge && result.CodeOf(err) != code {
		return err
	}
	return a.oatrFinish(cmd, name, result.Judge(kind, []result.Check{result.Failed(check, result.Refuse(code, "%w", err))}, false))
}

func (a *app) oatrFinish(cmd *cobra.Command, name string, r result.Result) error {
	r.File = name
	return a.finish(cmd, r)
}
