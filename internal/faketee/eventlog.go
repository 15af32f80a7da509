package faketee

import (
	"bytes"
	"crypto"
	"encoding/binary"
	"slices"
)

// An EventLog is a firmware's log, with the registers that it leads to.
type EventLog struct {
	hash      crypto.Hash
	algorithm uint16
	raw       []byte
	registers map[int][]byte
}

// NewCCEL starts a TDX guest's log, where RTMR 0 has the index 1.
func NewCCEL() *EventLog { return newEventLog(crypto.SHA384, 0x0c) }

// NewTPMLog starts the log of a TPM's SHA-256 bank.
func NewTPMLog() *EventLog { return newEventLog(crypto.SHA256, 0x0b) }

func newEventLog(hash crypto.Hash, algorithm uint16) *EventLog {
	const noAction = 3
	header := slices.Concat([]byte("Spec ID Event03\x00"), u32(0), []byte{0, 2, 0, 2}, u32(1), []byte{byte(algorithm), 0, byte(hash.Size()), 0, 0})
	return &EventLog{hash, algorithm, slices.Concat(u32(0), u32(noAction), make([]byte, 20), u32(len(header)), header), map[int][]byte{}}
}

func u32(n int) []byte { return binary.LittleEndian.AppendUint32(nil, uint32(n)) }

// Add measures text into a register.
func (l *EventLog) Add(index int, text string) {
	const initialProgramLoad = 13
	measured := l.sum([]byte(text))
	l.registers[index] = l.sum(append(l.Register(index), measured...))
	l.raw = slices.Concat(l.raw, u32(index), u32(initialProgramLoad), u32(1), []byte{byte(l.algorithm), 0}, measured, u32(len(text)), []byte(text))
}

func (l *EventLog) sum(data []byte) []byte {
	h := l.hash.New()
	h.Write(data)
	return h.Sum(nil)
}

// Register returns a register's value.
func (l *EventLog) Register(index int) []byte {
	value := make([]byte, l.hash.Size())
	copy(value, l.registers[index])
	return value
}

// Bytes returns the log with padding, as firmware leaves it.
func (l *EventLog) Bytes() []byte { return slices.Concat(l.raw, bytes.Repeat([]byte{0xff}, 1000)) }
