package guest

import (
	"errors"
	"io/fs"
	"os"
	"strings"

	"github.com/google/go-configfs-tsm/configfs/configfsi"
	"github.com/google/go-configfs-tsm/configfs/linuxtsm"
	"github.com/google/go-configfs-tsm/report"
	sevclient "github.com/google/go-sev-guest/client"
	tdxclient "github.com/google/go-tdx-guest/client"
	"github.com/google/go-tpm/tpm2/transport"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/tpmdevice"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/azure"
)

// A machine is all that this package touches, so that tests can replace it.
type machine struct {
	root fs.FS
	// tsm is the kernel's configfs-tsm, or nil.
	tsm      configfsi.Client
	openSEV  func() (sevclient.Device, error)
	openTDX  func() (tdxclient.Device, error)
	openTPM  func(address string) (transport.TPMCloser, error)
	metadata azure.Metadata
}

func local() machine {
	tsm, _ := linuxtsm.MakeClient() // nil on a kernel without it
	return machine{
		root:     os.DirFS("/"),
		tsm:      tsm,
		openSEV:  func() (sevclient.Device, error) { return sevclient.OpenDevice() },
		openTDX:  func() (tdxclient.Device, error) { return tdxclient.OpenDevice() },
		openTPM:  tpmdevice.Open,
		metadata: azure.InstanceMetadata,
	}
}

func (m machine) has(path string) bool {
	_, err := fs.Stat(m.root, strings.TrimPrefix(path, "/"))
	return err == nil
}

// eventLog returns a log, or nil, and words that say which.
func (m machine) eventLog(path string) (log []byte, detail string) {
	log, err := input.ReadIn(m.root, strings.TrimPrefix(path, "/"), limits.EventLog)
	switch {
	case errors.Is(err, fs.ErrPermission):
		return nil, "no event log: only root can read " + path
	case err != nil || len(log) == 0:
		return nil, "no event log"
	}
	return log, "an event log"
}

// provider returns the name of the driver behind configfs-tsm, or "".
func (m machine) provider() (string, error) {
	if m.tsm == nil {
		return "", nil
	}
	entry, err := report.CreateOpenReport(m.tsm)
	if err != nil {
		return "", err
	}
	name, err := entry.ReadOption("provider")
	return strings.TrimSpace(string(name)), errors.Join(err, entry.Destroy())
}

// snpByTSM asks at the guest's own privilege level, which is above 0 under an SVSM.
func (m machine) snpByTSM(reportData platform.ReportData) (raw []byte, err error) {
	entry, err := report.Create(m.tsm, &report.Request{InBlob: reportData[:], GetAuxBlob: true})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, entry.Destroy()) }()
	if floor, err := entry.PrivilegeLevelFloor(); err == nil && floor > 0 {
		entry.Privilege = &report.Privilege{Level: floor}
	}
	answer, err := entry.Get()
	if err != nil {
		return nil, err
	}
	return append(answer.OutBlob, answer.AuxBlob...), nil
}

func (m machine) tdxByTSM(reportData platform.ReportData) ([]byte, error) {
	answer, err := report.Get(m.tsm, &report.Request{InBlob: reportData[:]})
	if err != nil {
		return nil, err
	}
	return answer.OutBlob, nil
}

func (m machine) snpByDevice(reportData platform.ReportData) ([]byte, error) {
	device, err := m.openSEV()
	if err != nil {
		return nil, err
	}
	defer func() { _ = device.Close() }()
	raw, certificates, err := sevclient.GetRawExtendedReport(device, reportData) //nolint:staticcheck // its successor cannot be given a device
	return append(raw, certificates...), err
}

func (m machine) tdxByDevice(reportData platform.ReportData) ([]byte, error) {
	device, err := m.openTDX()
	if err != nil {
		return nil, err
	}
	defer func() { _ = device.Close() }()
	return tdxclient.GetRawQuote(device, reportData)
}
