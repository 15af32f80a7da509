package verifycli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/collateral"
	"github.com/trace-attest/trace/internal/fetch"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/sevsnp"
	"github.com/trace-attest/trace/platform/tdx"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

type collateralFlags struct{ out, amd, intel, product string }

func fetchCollateralCommand() *cobra.Command {
	var flags collateralFlags
	cmd := &cobra.Command{
		Use:   "fetch RECORD|FILE --out DIR",
		Short: "Ask the vendor's service for the collateral of some evidence",
		Long: `Ask AMD's or Intel's service for the certificates, CRLs and TCB info that some
evidence needs, and print the names of the files. They are checked when they
are used. The service learns which chip or platform you ask about.`,
		Example: `  trace-verify collateral fetch out --out collateral
  trace-verify out --collateral collateral`,
		Args:    cli.Args(1, 1, "a record, its folder, or a file of evidence"),
		PreRunE: refuseReportFlags,
		RunE: func(cmd *cobra.Command, args []string) error {
			if flags.out == "" {
				return cli.Usage(cmd, errors.New("missing --out"))
			}
			evidence, err := evidenceAt(args[0])
			if err != nil {
				return err
			}
			sources, err := flags.sources(evidence)
			if err != nil {
				return input.Named(args[0], err)
			}
			return flags.fetch(cmd, sources)
		},
	}
	cmd.Flags().StringVar(&flags.out, "out", "", "`DIR` to add the files to (required)")
	cmd.Flags().StringVar(&flags.amd, "amd-url", sevsnp.Service, "`URL` of AMD's key distribution service, or of a mirror")
	cmd.Flags().StringVar(&flags.intel, "intel-url", tdx.Service, "`URL` of Intel's certification service, or of a PCCS")
	cmd.Flags().StringVar(&flags.product, "product", "", "`NAME` of the AMD processor, if the report does not say: Milan, Genoa or Turin")
	return cmd
}

// evidenceAt reads a file of evidence, or that of a record.
func evidenceAt(path string) (*platform.Evidence, error) {
	file, err := record.Find(path)
	if err != nil {
		return nil, err
	}
	data, err := input.Read(file, max(limits.Evidence, limits.Record))
	if err != nil {
		return nil, err
	}
	evidence, notEvidence := platform.ParseEvidence(data)
	if notEvidence == nil {
		return evidence, nil
	}
	evidence, err = appraisal.EvidenceOf(appraisal.Input{Record: data, Folder: os.DirFS(filepath.Dir(file))})
	if code := result.CodeOf(err); code == result.Malformed || code == record.CodeNotARecord {
		err = notEvidence
	}
	return evidence, input.Named(file, err)
}

func (f *collateralFlags) sources(evidence *platform.Evidence) ([]platform.Source, error) {
	switch evidence.Kind {
	case platform.KindSEVSNP, platform.KindAzureSEVSNP:
		return sevsnp.Sources(evidence, strings.TrimRight(f.amd, "/"), f.product)
	case platform.KindTDX, platform.KindAzureTDX:
		return tdx.Sources(evidence, strings.TrimRight(f.intel, "/"))
	default:
		return nil, errors.New("neither AMD nor Intel has collateral for a TPM; get its CA's certificates from whoever certified the attestation key")
	}
}

func (f *collateralFlags) fetch(cmd *cobra.Command, sources []platform.Source) error {
	fetcher := collateral.Fetcher{Client: fetch.NewClient(), Dir: f.out, Pause: func(ctx context.Context, pause time.Duration) error {
		cli.Complain(cmd, fmt.Errorf("the service is busy; asking again in %s", pause))
		select {
		case <-time.After(pause):
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}}
	var printed []string
	for _, source := range sources {
		paths, err := fetcher.Fetch(cmd.Context(), source)
		for _, path := range paths {
			if !slices.Contains(printed, path) {
				printed = append(printed, path)
				fmt.Fprintln(cmd.OutOrStdout(), path)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
