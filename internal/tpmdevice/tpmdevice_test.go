package tpmdevice_test

import (
	"net"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-tpm/tpm2"

	"github.com/trace-attest/trace/internal/swtpm"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/internal/tpmdevice"
)

func TestTwoProgramsShareAnEmulator(t *testing.T) {
	tpm := swtpm.Start(t)
	first, second := tpm.Open(t), tpm.Open(t)
	_, err := tpm2.GetRandom{BytesRequested: 8}.Execute(second)
	testkit.Check(t, err)
	random, err := tpm2.GetRandom{BytesRequested: 8}.Execute(first)
	testkit.Check(t, err)
	if len(random.RandomBytes.Buffer) != 8 {
		t.Errorf("got %x", random.RandomBytes.Buffer)
	}
	_, err = tpmdevice.Open(strings.TrimPrefix(tpm.Address, "unix:"))
	testkit.WantError(t, err, "write unix:")
}

func TestWrongAddresses(t *testing.T) {
	dir := t.TempDir()
	for address, want := range map[string]string{
		"unix:":                            "want a device",
		"tcp:2321":                         "want a device",
		"unix:" + filepath.Join(dir, "no"): "is it running?",
		filepath.Join(dir, "no"):           "no such file",
		testkit.WriteFile(t, dir, "file", []byte("keep")): "is not a device",
	} {
		_, err := tpmdevice.Open(address)
		testkit.WantError(t, err, want)
	}
}

func TestServerThatIsNoTPM(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Check(t, err)
	defer listener.Close()
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_, _ = conn.Read(make([]byte, 64))
			_, _ = conn.Write([]byte("HTTP/1.1 400 Bad Request\r\n"))
			_ = conn.Close()
		}
	}()
	device, err := tpmdevice.Open("tcp:" + listener.Addr().String())
	testkit.Check(t, err)
	_, err = tpm2.GetRandom{BytesRequested: 8}.Execute(device)
	testkit.WantError(t, err, "did not answer as a TPM")
}
