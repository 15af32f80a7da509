package guest

import (
	"cmp"
	"context"
	"errors"
	"io"
	"strings"

	"github.com/trace-attest/trace/internal/tpmdevice"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/azure"
	"github.com/trace-attest/trace/platform/sevsnp"
	"github.com/trace-attest/trace/platform/tdx"
	"github.com/trace-attest/trace/platform/tpm"
)

// A tee is how the kernel offers SEV-SNP or TDX.
type tee struct {
	name, driver, node string
	byTSM, byDevice    platform.Device
	openNode           func() (io.Closer, error)
}

// offerTEE prefers configfs-tsm, whose provider or error it is given.
func (m machine) offerTEE(t tee, provider string, tsmErr error) (Offer, platform.Device) {
	if provider == t.driver {
		return Offer{Name: t.name, Present: true, Usable: true, Detail: "configfs-tsm"}, t.byTSM
	}
	if !m.has(t.node) {
		offer := Offer{Name: t.name, Detail: "no " + t.node + ", and no configfs-tsm provider", Fix: `in a guest of this kind, run "modprobe ` + t.driver + `"`}
		// A container may be given configfs-tsm alone, without the right to use it.
		if offer.Present = m.has("/sys/class/misc/" + strings.TrimPrefix(t.node, "/dev/")); offer.Present {
			offer.Detail, offer.Fix = "the driver is loaded, but "+t.node+" is not there", "pass the device into the container"
		}
		if tsmErr != nil && offer.Present {
			offer.Detail += ", and configfs-tsm says: " + tsmErr.Error()
		}
		return offer, nil
	}
	node, err := t.openNode()
	if err != nil {
		return Offer{Name: t.name, Present: true, Detail: err.Error(), Fix: "run as root, or give this user access to " + t.node}, nil
	}
	_ = node.Close()
	return Offer{Name: t.name, Present: true, Usable: true, Detail: t.node}, t.byDevice
}

func (m machine) offerSNP(provider string, tsmErr error) Offer {
	offer, device := m.offerTEE(tee{SEVSNP, "sev_guest", "/dev/sev-guest", m.snpByTSM, m.snpByDevice, func() (io.Closer, error) { return m.openSEV() }}, provider, tsmErr)
	offer.open = func(context.Context) (platform.Attester, error) { return sevsnp.Attester{Device: device}, nil }
	return offer
}

func (m machine) offerTDX(provider string, tsmErr error) Offer {
	offer, device := m.offerTEE(tee{TDX, "tdx_guest", "/dev/tdx_guest", m.tdxByTSM, m.tdxByDevice, func() (io.Closer, error) { return m.openTDX() }}, provider, tsmErr)
	if offer.Usable {
		log, detail := m.eventLog("/sys/firmware/acpi/tables/data/CCEL")
		offer.Detail += ", with " + detail
		offer.open = func(context.Context) (platform.Attester, error) {
			return tdx.Attester{Device: device, EventLog: log}, nil
		}
	}
	return offer
}

// offerTPM looks at one TPM, which may be Azure's.
func (m machine) offerTPM(address string) (vtpm, plain Offer) {
	name := cmp.Or(address, tpmdevice.Default)
	vtpm = Offer{Name: Azure, Detail: "no usable TPM", Fix: "use an Azure confidential VM, and see the platform tpm"}
	plain = Offer{Name: TPM, Present: address != "" || m.has(name)}
	device, err := m.openTPM(address)
	if err != nil {
		plain.Detail, plain.Fix = err.Error(), "switch a TPM 2.0 on in the firmware or the VM's settings, or name one with --tpm"
		if plain.Present {
			plain.Fix = "check the device, or name another with --tpm"
		}
		return vtpm, plain
	}
	defer device.Close()
	report, err := azure.ReadHCLReport(device)
	if err != nil && !errors.Is(err, azure.ErrNotAzure) {
		plain.Detail, plain.Fix = name+": "+err.Error(), "check that it is a TPM 2.0 that has been started"
		return vtpm, plain
	}
	// An emulator's PCRs have nothing to do with this machine's boot.
	log, logDetail := []byte(nil), "no event log"
	if number, isDevice := strings.CutPrefix(name, "/dev/tpm"); isDevice {
		log, logDetail = m.eventLog("/sys/kernel/security/tpm" + strings.TrimPrefix(number, "rm") + "/binary_bios_measurements")
	}
	plain.Present, plain.Usable, plain.Detail = true, true, name+", with "+logDetail
	plain.open = func(context.Context) (platform.Attester, error) {
		device, err := m.openTPM(address)
		if err != nil {
			return nil, err
		}
		return attester(tpm.NewAttester(device, log))
	}
	if err != nil {
		vtpm.Detail, vtpm.Fix = err.Error(), "use an Azure confidential VM"
		return vtpm, plain
	}
	vtpm = Offer{Name: Azure, Present: true, Usable: true, Detail: string(report.Kind) + " behind " + plain.Detail}
	vtpm.open = func(ctx context.Context) (platform.Attester, error) {
		device, err := m.openTPM(address)
		if err != nil {
			return nil, err
		}
		return attester(azure.NewAttester(ctx, device, m.metadata, log))
	}
	return vtpm, plain
}

// attester keeps a nil pointer out of the interface.
func attester[T platform.Attester](opened T, err error) (platform.Attester, error) {
	if err != nil {
		return nil, err
	}
	return opened, nil
}
