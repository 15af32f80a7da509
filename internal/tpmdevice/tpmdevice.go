// Package tpmdevice opens a TPM 2.0 by the address that --tpm takes.
package tpmdevice

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"

	"github.com/google/go-tpm/tpm2/transport"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/text"
)

// Default is the machine's own TPM, behind the kernel's resource manager,
// which frees a process's objects even if it is killed.
const Default = "/dev/tpmrm0"

// Open opens a device file, "unix:PATH" or "tcp:HOST:PORT". The empty address
// is Default. The TPM takes one command at a time: the caller keeps order.
func Open(address string) (transport.TPMCloser, error) {
	network, place, _ := strings.Cut(address, ":")
	if network != "unix" && network != "tcp" {
		return openDevice(cmp.Or(address, Default))
	}
	if _, _, err := net.SplitHostPort(place); place == "" || network == "tcp" && err != nil {
		return nil, fmt.Errorf("found the TPM address %s, want a device, unix:PATH or tcp:HOST:PORT", text.Quote(address))
	}
	s := socket{network, place}
	conn, err := s.dial()
	if err != nil {
		return nil, err
	}
	return s, conn.Close()
}

func openDevice(path string) (transport.TPMCloser, error) {
	// Commands written to a plain file would destroy its content.
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, input.Named(path, err)
	case info.Mode()&fs.ModeSocket != 0:
		return nil, fmt.Errorf("%s is a socket; write unix:%[1]s", path)
	case info.Mode()&fs.ModeCharDevice == 0:
		return nil, fmt.Errorf("%s is not a device; name a TPM such as %s", path, Default)
	}
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("%w; run as a member of the group that owns it, usually tss", input.Named(path, err))
	} else if err != nil {
		return nil, input.Named(path, err)
	}
	return transport.FromReadWriteCloser(file), nil
}
