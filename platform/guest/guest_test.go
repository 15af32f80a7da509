package guest

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"testing"
	"testing/fstest"

	"github.com/google/go-configfs-tsm/configfs/configfsi"
	"github.com/google/go-configfs-tsm/configfs/faketsm"
	sevabi "github.com/google/go-sev-guest/abi"
	sevclient "github.com/google/go-sev-guest/client"
	sevioctl "github.com/google/go-sev-guest/client/linuxabi"
	tdxclient "github.com/google/go-tdx-guest/client"
	tdxioctl "github.com/google/go-tdx-guest/client/linuxabi"
	"github.com/google/go-tpm/tpm2/transport"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/faketee"
	"github.com/trace-attest/trace/internal/swtpm"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/record"
)

// bare is a machine without hardware, that has these files.
func bare(files map[string][]byte) machine {
	root := fstest.MapFS{}
	for name, data := range files {
		root[name] = &fstest.MapFile{Data: data}
	}
	return machine{
		root:    root,
		openSEV: func() (sevclient.Device, error) { return nil, fs.ErrPermission },
		openTDX: func() (tdxclient.Device, error) { return nil, fs.ErrPermission },
		openTPM: func(string) (transport.TPMCloser, error) { return nil, fs.ErrNotExist },
	}
}

func (m machine) withTPM(t *testing.T, tpm *swtpm.TPM) machine {
	m.openTPM = func(string) (transport.TPMCloser, error) { return tpm.Open(t), nil }
	return m
}

// withTSM also checks that no entry is left behind.
func (m machine) withTSM(t *testing.T, provider string, floor uint, blobs func(data platform.ReportData, level int) (out, aux []byte)) machine {
	subsystem := faketsm.ReportV7(floor)
	usual, blank := subsystem.ReadAttr, subsystem.MakeEntry
	subsystem.MakeEntry = func() *faketsm.ReportEntry { // the kernel has these two before any write
		e := blank()
		e.ROAttrs = map[string][]byte{"provider": []byte(provider + "\n"), "privlevel_floor": fmt.Appendln(nil, floor)}
		return e
	}
	subsystem.ReadAttr = func(e *faketsm.ReportEntry, name string) ([]byte, error) {
		if name == "provider" {
			return []byte(provider + "\n"), nil
		}
		if name != "outblob" && name != "auxblob" {
			return usual(e, name)
		}
		level, _ := strconv.Atoi(string(e.InAttrs["privlevel"].Value))
		out, aux := blobs(platform.ReportData(e.InAttrs["inblob"].Value), level)
		return map[string][]byte{"outblob": out, "auxblob": aux}[name], nil
	}
	t.Cleanup(func() {
		if len(subsystem.Entries) > 0 {
			t.Errorf("%d entries are left in configfs", len(subsystem.Entries))
		}
	})
	m.tsm = &faketsm.Client{Subsystems: map[string]configfsi.Client{"report": subsystem}}
	return m
}

// wantAuto issues on what Auto finds, and verifies the record under its own pin.
func wantAuto(t *testing.T, m machine, trust appraisal.Trust, kind platform.Kind, logged bool) {
	t.Helper()
	attester, err := m.open(t.Context(), Auto, "")
	testkit.Check(t, err)
	run := faketee.Issue(t, attester, record.V02)
	if run.Evidence.Kind != kind || (run.Evidence.EventLog != nil) != logged {
		t.Errorf("got %s with %d bytes of log", run.Evidence.Kind, len(run.Evidence.EventLog))
	}
	faketee.WantProven(t, run.Verify(run.Pin(trust)))
	testkit.Check(t, attester.Close())
}

func TestConfigfs(t *testing.T) {
	amd, intel := faketee.NewAMD(t), faketee.NewIntel(t)
	for _, floor := range []int{0, 2} {
		trust := amd.Trust()
		trust.Hardware.SEVSNP.VMPL = &floor
		wantAuto(t, bare(nil).withTPM(t, swtpm.Start(t)).withTSM(t, "sev_guest", uint(floor), func(data platform.ReportData, level int) (out, aux []byte) {
			amd.VMPL = uint32(level)
			return amd.Report(data), amd.Table()
		}), trust, platform.KindSEVSNP, false)
	}
	m := bare(map[string][]byte{"sys/firmware/acpi/tables/data/CCEL": intel.Log.Bytes()})
	wantAuto(t, m.withTSM(t, "tdx_guest", 0, func(data platform.ReportData, _ int) (out, aux []byte) { return intel.Quote(data), nil }),
		intel.Trust(), platform.KindTDX, true)
}

type sevNode struct {
	sevclient.Device
	amd *faketee.AMD
}

func (sevNode) Close() error { return nil }

func (n sevNode) Ioctl(_ uintptr, argument any) (uintptr, error) {
	call := argument.(*sevioctl.SnpUserGuestRequest)
	request, table := call.ReqData.(*sevioctl.SnpExtendedReportReq), n.amd.Table()
	if copy(request.Certs, table) < len(table) {
		request.CertsLength, call.FwErr = uint32(len(table)), uint64(sevabi.GuestRequestInvalidLength)
		return 0, errors.New("the buffer is too small")
	}
	copy(call.RespData.(*sevioctl.SnpReportRespABI).Data[:], n.amd.Report(request.Data.ReportData))
	return 0, nil
}

type tdxNode struct {
	tdxclient.Device
	intel *faketee.Intel
}

func (tdxNode) Close() error { return nil }

func (n tdxNode) Ioctl(_ uintptr, argument any) (uintptr, error) {
	switch request := argument.(type) {
	case *tdxioctl.TdxReportReq:
		copy(request.TdReport[:], request.ReportData[:])
	case *tdxioctl.TdxQuoteReq:
		buffer := request.Buffer.(*tdxioctl.TdxQuoteHdr)
		buffer.OutLen = uint32(copy(buffer.Data[:], n.intel.Quote(platform.ReportData(buffer.Data[:]))))
	}
	return 0, nil
}

func TestDeviceNodes(t *testing.T) {
	amd, intel := faketee.NewAMD(t), faketee.NewIntel(t)
	m := bare(map[string][]byte{"dev/sev-guest": nil})
	m.openSEV = func() (sevclient.Device, error) { return sevNode{amd: amd}, nil }
	wantAuto(t, m, amd.Trust(), platform.KindSEVSNP, false)
	m = bare(map[string][]byte{"dev/tdx_guest": nil})
	m.openTDX = func() (tdxclient.Device, error) { return tdxNode{intel: intel}, nil }
	wantAuto(t, m, intel.Trust(), platform.KindTDX, false)
}

func TestTPMAndAzure(t *testing.T) {
	const logPath = "sys/kernel/security/tpm0/binary_bios_measurements"
	amd, tpm := faketee.NewAMD(t), swtpm.Start(t)
	vm := faketee.NewAzure(t, amd, nil)
	plain := bare(map[string][]byte{logPath: faketee.Boot(t, tpm).Bytes()}).withTPM(t, tpm)
	confidential := bare(map[string][]byte{logPath: vm.Log.Bytes()}).withTPM(t, vm.TPM)
	plain.metadata, confidential.metadata = vm.Metadata, vm.Metadata

	wantAuto(t, plain, appraisal.Trust{}, platform.KindTPM, true)
	if offers := confidential.survey(""); !offers[0].Usable || vm.Requests.Load() != 0 {
		t.Errorf("got %+v after %d requests", offers, vm.Requests.Load())
	}
	wantAuto(t, confidential, amd.Trust(), platform.KindAzureSEVSNP, true)
}

func TestNoFallingBack(t *testing.T) {
	tpm := swtpm.Start(t)
	for _, c := range []struct {
		m          machine
		name, want string
	}{
		{bare(nil), Auto, "--platform software"},
		{bare(nil), TDX, "modprobe tdx_guest"},
		{bare(nil), TPM, "name one with --tpm"},
		{bare(nil), "sevsnp", `"sev-snp"`},
		{bare(nil).withTPM(t, tpm), Azure, "no report of Azure's paravisor"},
		{bare(map[string][]byte{"dev/sev-guest": nil}).withTPM(t, tpm), Auto, "access to /dev/sev-guest"},
		{bare(map[string][]byte{"sys/class/misc/tdx_guest": nil}).withTPM(t, tpm), Auto, "into the container"},
	} {
		_, err := c.m.open(t.Context(), c.name, "")
		testkit.WantError(t, err, c.want)
		if slices.ContainsFunc(c.m.survey(""), func(o Offer) bool { return !o.Usable && o.Fix == "" }) {
			t.Errorf("an offer has no fix: %+v", c.m.survey(""))
		}
	}
}
