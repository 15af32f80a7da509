package agentcli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/platform/guest"
)

func doctorCommand() *cobra.Command {
	var tpm string
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Say what attestation hardware this machine offers, and how to get what is missing",
		Long: `Say what attestation hardware this machine offers, how to get what is missing,
and what --platform auto would choose. It looks at local devices only.`,
		Example: "  trace-agent doctor\n  trace-agent doctor --tpm unix:swtpm.sock",
		Args:    cli.Args(0, 0, "only flags"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprint(cmd.OutOrStdout(), diagnosis(guest.Survey(tpm)))
			return err
		},
	}
	cmd.Flags().StringVar(&tpm, "tpm", "", "look at this TPM alone: `DEVICE`, unix:PATH or tcp:HOST:PORT")
	return cmd
}

func diagnosis(offers []guest.Offer) string {
	var b strings.Builder
	row := func(name, state, detail string) { fmt.Fprintf(&b, "%-9s %-8s %s\n", name, state, text.Line(detail)) }
	for _, offer := range offers {
		switch {
		case offer.Usable:
			row(offer.Name, "ready", offer.Detail)
			continue
		case offer.Present:
			row(offer.Name, "blocked", offer.Detail)
		default:
			row(offer.Name, "absent", offer.Detail)
		}
		row("", "", "fix: "+offer.Fix)
	}
	row(guest.Software, "ready", "proves nothing about the machine")
	switch chosen, err := guest.Choose(offers, guest.Auto); {
	case err == nil:
		fmt.Fprintf(&b, "\n--platform auto uses %s.\n", chosen.Name)
	case chosen.Present:
		fmt.Fprintf(&b, "\n--platform auto fails, because %s is there and blocked.\n", chosen.Name)
	default:
		b.WriteString("\n--platform auto fails here. To sign without hardware, say --platform software.\n")
	}
	return b.String()
}
