package tpmdevice

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"
	"time"

	"github.com/google/go-tpm/tpm2"
)

const (
	// timeout is generous: a slow TPM takes many seconds to derive an RSA key.
	timeout = 30 * time.Second
	// A response begins with a tag, its whole size and a code.
	headerSize, maxResponse = 10, 16 << 10
)

// A socket reaches an emulator such as swtpm. Those serve one connection at a
// time, so each command has its own and other programs get their turn.
type socket struct{ network, address string }

// dial waits while the emulator's queue of connections, which is short, is full.
func (s socket) dial() (net.Conn, error) {
	for deadline := time.Now().Add(timeout); ; time.Sleep(time.Millisecond) {
		conn, err := net.DialTimeout(s.network, s.address, timeout)
		if err == nil {
			return conn, nil
		}
		if !errors.Is(err, syscall.EAGAIN) || time.Now().After(deadline) {
			return nil, fmt.Errorf("cannot reach the TPM; is it running? %w", err)
		}
	}
}

// Send repeats a command for as long as the TPM asks for that, up to 2 seconds.
func (s socket) Send(command []byte) ([]byte, error) {
	for pause := time.Millisecond; ; pause *= 2 {
		response, err := s.exchange(command)
		if err != nil || pause > time.Second || tpm2.TPMRC(binary.BigEndian.Uint32(response[6:])) != tpm2.TPMRCRetry {
			return response, err
		}
		time.Sleep(pause)
	}
}

func (s socket) exchange(command []byte) ([]byte, error) {
	conn, err := s.dial()
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close() }()
	if err := conn.SetDeadline(time.Now().Add(timeout)); err != nil {
		return nil, err
	}
	if _, err := conn.Write(command); err != nil {
		return nil, err
	}
	response := make([]byte, headerSize)
	if _, err := io.ReadFull(conn, response); err != nil {
		return nil, fmt.Errorf("%s did not answer as a TPM: %w", s.address, err)
	}
	size := binary.BigEndian.Uint32(response[2:])
	if size < headerSize || size > maxResponse {
		return nil, fmt.Errorf("%s did not answer as a TPM", s.address)
	}
	response = append(response, make([]byte, size-headerSize)...)
	if _, err := io.ReadFull(conn, response[headerSize:]); err != nil {
		return nil, fmt.Errorf("%s cut its answer short: %w", s.address, err)
	}
	return response, nil
}

func (socket) Close() error { return nil }
