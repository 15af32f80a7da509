// Package swtpm starts a real TPM 2.0 emulator for a test.
package swtpm

import (
	"bytes"
	"crypto/sha256"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-tpm/tpm2"
	"github.com/google/go-tpm/tpm2/transport"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/internal/tpmdevice"
)

const install = "apt-get install swtpm swtpm-tools"

// A TPM is a running emulator with seeds of its own.
type TPM struct {
	// Address is the value for --tpm: "unix:PATH".
	Address string
}

// Start starts a blank TPM, and stops it when the test ends.
func Start(t testing.TB) *TPM {
	t.Helper()
	return start(t, stateFolder(t))
}

// stateFolder is not t.TempDir, whose names are too long for a socket.
func stateFolder(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "swtpm")
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, os.RemoveAll(dir)) })
	return dir
}

// StartManufactured is Start for a TPM that has EK certificates, as one from a
// factory does. It takes a second longer.
func StartManufactured(t testing.TB) *TPM {
	t.Helper()
	dir := stateFolder(t)
	ca := testkit.WriteFile(t, dir, "ca.conf", []byte("statedir = "+dir+"\nsigningkey = "+dir+"/key.pem\n"+
		"issuercert = "+dir+"/issuer.pem\ncertserial = "+dir+"/serial\n"))
	options := testkit.WriteFile(t, dir, "ca.options", []byte("--platform-manufacturer Test\n--platform-version 1\n--platform-model Test\n"))
	config := testkit.WriteFile(t, dir, "setup.conf", []byte("create_certs_tool = "+testkit.Program(t, "swtpm_localca", install)+
		"\ncreate_certs_tool_config = "+ca+"\ncreate_certs_tool_options = "+options+"\n"))
	setup := exec.Command(testkit.Program(t, "swtpm_setup", install),
		"--tpm2", "--tpmstate", dir, "--config", config, "--create-ek-cert", "--pcr-banks", "sha256")
	if out, err := setup.CombinedOutput(); err != nil {
		t.Fatalf("swtpm_setup: %v\n%s", err, out)
	}
	return start(t, dir)
}

func start(t testing.TB, dir string) *TPM {
	t.Helper()
	socket := filepath.Join(dir, "socket")
	cmd := exec.Command(testkit.Program(t, "swtpm", install), "socket", "--tpm2", "--tpmstate", "dir="+dir,
		"--server", "type=unixio,path="+socket, "--flags", "not-need-init,startup-clear")
	var log bytes.Buffer
	cmd.Stderr = &log
	testkit.Check(t, cmd.Start())
	stop := func() { _, _ = cmd.Process.Kill(), cmd.Wait() } // the error only says that it was killed
	t.Cleanup(stop)
	tpm := &TPM{Address: "unix:" + socket}
	for deadline := time.Now().Add(20 * time.Second); ; time.Sleep(5 * time.Millisecond) {
		_, err := tpmdevice.Open(tpm.Address)
		if err == nil {
			return tpm
		}
		if time.Now().After(deadline) {
			stop()
			t.Fatalf("swtpm did not start: %v\n%s", err, &log)
		}
	}
}

// Open connects to the TPM.
func (tpm *TPM) Open(t testing.TB) transport.TPMCloser {
	t.Helper()
	device, err := tpmdevice.Open(tpm.Address)
	testkit.Check(t, err)
	return device
}

// Extend measures data into a PCR, as a boot stage would.
func (tpm *TPM) Extend(t testing.TB, pcr int, data string) {
	t.Helper()
	sum := sha256.Sum256([]byte(data))
	_, err := tpm2.PCRExtend{
		PCRHandle: tpm2.AuthHandle{Handle: tpm2.TPMHandle(pcr), Auth: tpm2.PasswordAuth(nil)},
		Digests:   tpm2.TPMLDigestValues{Digests: []tpm2.TPMTHA{{HashAlg: tpm2.TPMAlgSHA256, Digest: sum[:]}}},
	}.Execute(tpm.Open(t))
	testkit.Check(t, err)
}

// Loaded counts the transient objects in the TPM, to find a leak.
func (tpm *TPM) Loaded(t testing.TB) int {
	t.Helper()
	answer, err := tpm2.GetCapability{Capability: tpm2.TPMCapHandles, Property: uint32(tpm2.TPMHTTransient) << 24, PropertyCount: 16}.Execute(tpm.Open(t))
	testkit.Check(t, err)
	handles, err := answer.CapabilityData.Data.Handles()
	testkit.Check(t, err)
	return len(handles.Handle)
}
