package agentcli

import (
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/issuerkey"
	"github.com/trace-attest/trace/registry/oatr"
)

func oatrCommands() []*cobra.Command {
	return []*cobra.Command{cli.Group("oatr", "Be an issuer in the Open Agent Trust Registry, or sign a private registry",
		oatrKeygenCommand(), oatrEntryCommand(), oatrProofCommand(), oatrTokenCommand(), oatrRootCommand(), oatrPublishCommand())}
}

// issuerKeyFlags name the key of a command that signs.
type issuerKeyFlags struct{ path, tpm string }

func (f *issuerKeyFlags) register(set *pflag.FlagSet) {
	set.StringVar(&f.path, "key", "", "the issuer's key `FILE`")
	set.StringVar(&f.tpm, "tpm", "", "the key's TPM, if it has moved: `DEVICE`, unix:PATH or tcp:HOST:PORT")
}

func (f *issuerKeyFlags) load() (*issuerkey.File, oatr.Signer, error) {
	file, err := issuerkey.Load(f.path)
	if err != nil {
		return nil, oatr.Signer{}, err
	}
	if f.tpm != "" {
		if file.TPM == nil {
			return nil, oatr.Signer{}, errors.New("--tpm is given, but this key is in no TPM; leave the flag out")
		}
		file.TPM.Address = f.tpm
	}
	signer, err := file.Signer()
	return file, signer, err
}
