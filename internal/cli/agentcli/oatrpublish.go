package agentcli

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/issuerkey"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/output"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oatr"
)

// oatrRootFlags name a private registry and its root key.
type oatrRootFlags struct{ path, id string }

func (f *oatrRootFlags) register(set *pflag.FlagSet) {
	set.StringVar(&f.path, "root-key", "", "`FILE` of the registry's private Ed25519 key, in PEM")
	set.StringVar(&f.id, "registry-id", "private", "the registry's `ID`")
}

func oatrRootCommand() *cobra.Command {
	var f oatrRootFlags
	cmd := &cobra.Command{
		Use:     "root --root-key FILE",
		Short:   "Print a private registry's root-keys.json, making its key if there is none",
		Example: "  trace-agent oatr root --root-key root.pem > root-keys.json",
		Args:    cli.Args(0, 0, "only flags"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := cli.Need(cmd, "root-key"); err != nil {
				return err
			}
			if output.Vacant(f.path) == nil {
				if err := f.generate(); err != nil {
					return err
				}
				note(cmd, "made a new root key in %s, which only you can read", f.path)
			}
			publisher, err := f.publisher()
			if err != nil {
				return err
			}
			pinned, err := publisher.RootKeys(time.Now())
			if err == nil {
				_, err = cmd.OutOrStdout().Write(pinned)
			}
			return err
		},
	}
	f.register(cmd.Flags())
	return cmd
}

func (f *oatrRootFlags) generate() error {
	root, err := keys.Generate(keys.EdDSA)
	if err != nil {
		return err
	}
	private, err := root.PrivatePEM()
	if err != nil {
		return err
	}
	return output.Create(f.path, output.Private, private)
}

func (f *oatrRootFlags) publisher() (oatr.Publisher, error) {
	root, err := keys.LoadSigner(f.path)
	return oatr.Publisher{RegistryID: f.id, Root: root}, cmp.Or(err, issuerkey.CheckPrivate(f.path))
}

func oatrPublishCommand() *cobra.Command {
	var f oatrRootFlags
	var out string
	var window time.Duration
	cmd := &cobra.Command{
		Use:     "publish ENTRY... --root-key FILE --out DIR",
		Short:   "Sign a private registry of the given entries",
		Example: "  trace-agent oatr publish issuers/*.json --root-key root.pem --out registry",
		Args:    cli.Args(1, math.MaxInt, "the files of the entries"),
		RunE: func(cmd *cobra.Command, paths []string) error {
			if err := cli.Need(cmd, "root-key", "out"); err != nil {
				return err
			}
			if window < time.Second || window > oatr.MaxWindow {
				return fmt.Errorf("--window: found %s, want from 1s to 24h", window)
			}
			if err := f.publish(paths, out, window); err != nil {
				return err
			}
			note(cmd, "signed a registry of %s in %s; publish it again within %s", text.Count(len(paths), "issuer"), out, window)
			return nil
		},
	}
	f.register(cmd.Flags())
	cmd.Flags().StringVar(&out, "out", "", "`DIR` in which manifest.json and revocations.json are written or replaced")
	cmd.Flags().DurationVar(&window, "window", time.Hour, "the `DURATION` for which the registry is current, 24h at most")
	return cmd
}

func (f *oatrRootFlags) publish(paths []string, out string, window time.Duration) error {
	publisher, err := f.publisher()
	if err != nil {
		return err
	}
	entries := make([][]byte, len(paths))
	for i, path := range paths {
		entries[i], err = input.Load(path, limits.Key, func(entry []byte) ([]byte, error) { return entry, oatr.CheckEntry(entry) })
		if err != nil {
			return err
		}
	}
	files, err := publisher.Publish(entries, time.Now(), window)
	if err != nil {
		return err
	}
	if err := checkReplaceable(out, publisher); err != nil {
		return err
	}
	if err := output.Replace(filepath.Join(out, oatr.RevocationsFile), output.Shared, files.Revocations); err != nil {
		return err
	}
	return output.Replace(filepath.Join(out, oatr.ManifestFile), output.Shared, files.Manifest)
}

// checkReplaceable spares files of the same names that this root key did not
// sign, such as the manifest.json of a policy bundle.
func checkReplaceable(out string, publisher oatr.Publisher) error {
	for _, name := range []string{oatr.ManifestFile, oatr.RevocationsFile} {
		path := filepath.Join(out, name)
		taken := output.Vacant(path)
		if taken == nil {
			continue
		}
		old, err := input.Load(path, limits.OATRFile, strictjson.ParseFile)
		if err != nil || !old.Get("signature", "kid").Is(publisher.Root.Public().String()) {
			return taken
		}
	}
	return nil
}
