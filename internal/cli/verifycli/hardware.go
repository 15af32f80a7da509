package verifycli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
)

type hardwareFlags struct{ measurements, collateral []string }

func (f *hardwareFlags) register(set *pflag.FlagSet) {
	set.StringArrayVar(&f.measurements, "measurement", nil, "`DIGEST` of a launch measurement that you expect (repeatable)")
	set.StringArrayVar(&f.collateral, "collateral", nil, "`DIR` of the vendor's certificates, CRLs and TCB info (repeatable)")
}

func (f *hardwareFlags) apply(trust *appraisal.Trust) error {
	for _, measurement := range f.measurements {
		if err := trust.Hardware.AddMeasurement(measurement); err != nil {
			return input.Named("--measurement", err)
		}
	}
	for _, dir := range f.collateral {
		if err := trust.Hardware.Collateral.AddFolder(dir); err != nil {
			return input.Named("--collateral", err)
		}
	}
	return nil
}

func (a *app) hardwareCommands() []*cobra.Command {
	return []*cobra.Command{a.evidenceCommand(), a.pinCommand(), cli.Group("collateral", "Get what AMD and Intel publish about their hardware", fetchCollateralCommand())}
}

// hardwareTrustFlags are the trustFlags that mean something without a record.
type hardwareTrustFlags struct {
	file     string
	hardware hardwareFlags
}

func (f *hardwareTrustFlags) register(set *pflag.FlagSet) {
	set.StringVar(&f.file, "trust", "", "YAML `FILE` of roots, reference values and minimum versions")
	f.hardware.register(set)
}

func (f *hardwareTrustFlags) load() (trust appraisal.Trust, err error) {
	if f.file != "" {
		if trust, err = appraisal.LoadTrust(f.file); err != nil {
			return trust, err
		}
	}
	trust = appraisal.Trust{Hardware: trust.Hardware, RequireLevel: trust.RequireLevel}
	err = f.hardware.apply(&trust)
	return trust, err
}

func (a *app) evidenceCommand() *cobra.Command {
	var flags hardwareTrustFlags
	var nonce string
	var requireLevel int
	cmd := &cobra.Command{
		Use:   "evidence FILE",
		Short: "Check one SEV-SNP report, TDX quote, TPM quote or evidence.json",
		Long: `Check hardware evidence without a record: an evidence.json, or a raw report or
quote in binary, hex or base64. Genuine evidence is unproven until it matches
reference values.`,
		Example: `  trace-verify evidence quote.bin --collateral collateral/
  trace-verify evidence out/evidence.json --trust trust.yaml`,
		Args: cli.Args(1, 1, "a file of evidence, or - for standard input"),
		RunE: func(cmd *cobra.Command, args []string) error {
			trust, err := flags.load()
			if err != nil {
				return err
			}
			if trust.RequireLevel > 0 && !cmd.Flags().Changed("require-level") {
				fmt.Fprintln(cmd.ErrOrStderr(), "trace-verify: the trust file's require_level is for records, and is not applied")
			}
			trust.Nonce, trust.RequireLevel = nonce, requireLevel
			verifier, err := a.verifier(trust)
			if err != nil {
				return err
			}
			data, err := cli.ReadToJudge(cmd, args[0], limits.Evidence)
			if err != nil {
				return err
			}
			return a.finish(cmd, verifier.VerifyEvidence(args[0], data))
		},
	}
	flags.register(cmd.Flags())
	cmd.Flags().StringVar(&nonce, "nonce", "", "the report data must be this `TEXT`, or these bytes in hex")
	cmd.Flags().IntVar(&requireLevel, "require-level", 0, "evidence alone is level 0, so a higher `N` rejects it")
	cmd.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		if name, unknown := strings.CutPrefix(err.Error(), "unknown flag: --"); unknown && cmd.Root().Flags().Lookup(name) != nil {
			err = fmt.Errorf("--%s is for records; evidence alone has no signer, date, policy or transcript", name)
		}
		return cli.Usage(cmd, err)
	})
	return cmd
}

func (a *app) pinCommand() *cobra.Command {
	var flags hardwareTrustFlags
	var evidence string
	cmd := &cobra.Command{
		Use:   "pin RECORD|DIR",
		Short: "Print a trust file for a run that you know to be good",
		Long: `Print a trust file that accepts further runs of one workload, and rejects a
changed one. You vouch for the run: its measurements, its policy and, on a TPM,
its attestation key become what you trust.`,
		Example: `  trace-verify pin out > trust.yaml
  trace-verify next-run --trust trust.yaml`,
		Args:    cli.Args(1, 1, "a record or its folder"),
		PreRunE: refuseReportFlags,
		RunE: func(cmd *cobra.Command, args []string) error {
			trust, trustErr := flags.load()
			trust.RequireLevel = 0
			at, timeErr := a.now()
			in, err := appraisal.ReadInput(args[0])
			if err == nil && evidence != "" {
				in.Evidence, err = cli.ReadToJudge(cmd, evidence, limits.Evidence)
			}
			if err := errors.Join(trustErr, timeErr, err); err != nil {
				return err
			}
			file, err := appraisal.Pin(in, trust, at)
			if err != nil {
				return cli.Failure(input.Named("cannot pin "+in.Name, err))
			}
			_, err = cmd.OutOrStdout().Write(file)
			return err
		},
	}
	flags.register(cmd.Flags())
	cmd.Flags().StringVar(&evidence, "evidence", "", "the evidence's `FILE`, if it is not beside the record")
	return cmd
}
