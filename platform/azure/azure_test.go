package azure_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/faketee"
	"github.com/trace-attest/trace/internal/swtpm"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/azure"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

func issue(t *testing.T, vm *faketee.Azure, profile record.Profile) *faketee.Run {
	attester, err := azure.NewAttester(t.Context(), vm.Open(t), vm.Metadata, vm.Log.Bytes())
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, attester.Close()) })
	return faketee.Issue(t, attester, profile)
}

func TestPinnedWorkload(t *testing.T) {
	amd, intel := faketee.NewAMD(t), faketee.NewIntel(t)
	for name, c := range map[platform.Name]struct {
		vm    *faketee.Azure
		trust appraisal.Trust
	}{
		platform.AzureSEVSNP: {faketee.NewAzure(t, amd, nil), amd.Trust()},
		platform.TDX:         {faketee.NewAzure(t, nil, intel), intel.Trust()},
	} {
		first := issue(t, c.vm, record.V02)
		if got := first.Claims.Runtime.Platform; got != name {
			t.Errorf("got %s, want %s", got, name)
		}
		pinned := first.Pin(c.trust)
		faketee.WantProven(t, issue(t, c.vm, record.V01).Verify(pinned))

		// The paravisor is everyone's, and without it the PCRs are anyone's word.
		byLaunch, byPCRs := c.trust, first.Pin(c.trust)
		testkit.Check(t, byLaunch.Hardware.AddMeasurement(string(first.Claims.Runtime.Measurement)))
		delete(byPCRs.Hardware.References[0].Registers, platform.Measurement)
		for _, trust := range []appraisal.Trust{byLaunch, byPCRs} {
			if r := first.Verify(trust); r.Verdict != result.Unproven || r.Level != 1 {
				t.Errorf("%s: got %+v", name, r)
			}
		}
		c.vm.Extend(t, 4, "another kernel")
		testkit.WantError(t, errors.New(issue(t, c.vm, record.V01).Verify(pinned).Check(appraisal.CheckMeasurement).Detail), "pcr4 is")
	}
}

func TestEachLinkIsChecked(t *testing.T) {
	amd := faketee.NewAMD(t)
	vm := faketee.NewAzure(t, amd, nil)
	amd.VMPL = 2 // the guest itself plays the paravisor
	played := issue(t, faketee.NewAzure(t, amd, nil), record.V02)
	faketee.WantFinding(t, played.Verify(amd.Trust()), platform.CheckState, result.Fail, platform.CodeVMPL)

	other := played.Evidence
	for name, c := range map[string]struct {
		change func(*platform.Evidence)
		code   result.Code
	}{
		"another vTPM": {func(e *platform.Evidence) { e.TPM = other.TPM }, platform.CodeSignatureInvalid},
		"another vTPM, and named": {func(e *platform.Evidence) {
			e.TPM, e.RuntimeClaims, e.ReportData = other.TPM, other.RuntimeClaims, other.ReportData
		}, platform.CodeSignatureInvalid},
		"a changed report":        {func(e *platform.Evidence) { e.Report[0x90]++ }, platform.CodeSignatureInvalid},
		"a key beside the claims": {func(e *platform.Evidence) { e.TPM.AK = []byte{1} }, platform.CodeMalformed},
	} {
		t.Run(name, func(t *testing.T) {
			run := issue(t, vm, record.V02)
			c.change(run.Evidence)
			faketee.WantFinding(t, run.Verify(amd.Trust()), appraisal.CheckEvidence, result.Fail, c.code)
		})
	}
	renamed := issue(t, vm, record.V02)
	renamed.Claims.Runtime.Platform = platform.SEVSNP
	faketee.WantFinding(t, renamed.Verify(amd.Trust()), appraisal.CheckKeyBinding, result.Fail, "runtime_mismatch")
}

func TestMetadataIsAskedOnlyOnAzure(t *testing.T) {
	vm := faketee.NewAzure(t, faketee.NewAMD(t), nil)
	_, err := azure.NewAttester(t.Context(), swtpm.Start(t).Open(t), vm.Metadata, nil)
	if !errors.Is(err, azure.ErrNotAzure) || vm.Requests.Load() != 0 {
		t.Errorf("got %v after %d requests", err, vm.Requests.Load())
	}
	_, err = azure.NewAttester(t.Context(), vm.Open(t), vm.Metadata+"/gone", nil)
	testkit.WantError(t, err, "asking Azure's metadata service")
}

func FuzzParseHCLReport(f *testing.F) {
	for _, kind := range []byte{1, 2, 4} {
		f.Add(slices.Concat([]byte("HCLA"), make([]byte, 1220), []byte{kind, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0}, []byte("{}\x00")))
	}
	f.Add([]byte("HCLA"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if report, err := azure.ParseHCLReport(data); err == nil && (len(report.Hardware) < 1024 || !bytes.HasPrefix(data[1236:], report.Claims)) {
			t.Errorf("got %+v", report)
		}
	})
}
