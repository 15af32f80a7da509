// Package guest finds and opens the attestation hardware of this machine.
// Finding it takes local devices alone.
package guest

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/software"
)

// The names that Open takes.
const (
	Auto     = "auto"
	Azure    = "azure"
	SEVSNP   = "sev-snp"
	TDX      = "tdx"
	TPM      = "tpm"
	Software = "software"
)

// An Offer is what this machine has of one platform.
type Offer struct {
	Name string
	// Present means that the hardware is there, whether or not it is Usable.
	Present, Usable bool
	// Detail says what was found, and Fix how to get what is missing.
	Detail, Fix string

	open func(context.Context) (platform.Attester, error)
}

// Survey looks for each platform, in the order in which Auto prefers them.
// tpmAddress is a device, "unix:PATH", "tcp:HOST:PORT", or "" for the machine's own.
func Survey(tpmAddress string) []Offer { return local().survey(tpmAddress) }

// Open opens a platform by name. Auto takes the first that is present; it never
// falls back, neither to software nor past hardware that it cannot use.
func Open(ctx context.Context, name, tpmAddress string) (platform.Attester, error) {
	if name == Software {
		return software.Attester{}, nil
	}
	return local().open(ctx, name, tpmAddress)
}

// Choose returns the offer that a name stands for, if it is usable.
func Choose(offers []Offer, name string) (Offer, error) {
	for _, offer := range offers {
		switch {
		case name != offer.Name && (name != Auto || !offer.Present):
		case offer.Usable:
			return offer, nil
		default:
			return offer, fmt.Errorf("cannot use %s: %s; %s", offer.Name, offer.Detail, offer.Fix)
		}
	}
	if name == Auto {
		return Offer{}, errors.New(`found no attestation hardware; see "trace-agent doctor", or say --platform software to sign without any`)
	}
	return Offer{}, fmt.Errorf("found no platform named %s", text.Quote(name))
}

func (m machine) open(ctx context.Context, name, tpmAddress string) (platform.Attester, error) {
	switch name {
	case SEVSNP, TDX:
		tpmAddress = ""
	case Auto, Azure, TPM:
	default:
		names := []string{Auto, SEVSNP, TDX, TPM, Azure, Software}
		return nil, fmt.Errorf("found the platform %s, want one of %s%s", text.Quote(name), strings.Join(names, ", "), text.Suggest(name, names))
	}
	offer, err := Choose(m.survey(tpmAddress), name)
	if err != nil {
		return nil, err
	}
	return offer.open(ctx)
}

// survey leaves out the TEE devices if the user named a TPM.
func (m machine) survey(tpmAddress string) []Offer {
	azure, tpm := m.offerTPM(tpmAddress)
	if tpmAddress != "" {
		return []Offer{azure, tpm}
	}
	provider, err := m.provider()
	return []Offer{azure, m.offerSNP(provider, err), m.offerTDX(provider, err), tpm}
}
