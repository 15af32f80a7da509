// Package eventlog replays a firmware's event log to the registers that
// hardware signed.
package eventlog

import (
	"bytes"
	"crypto"
	"encoding/binary"
	"errors"
	"slices"
	"strings"

	"github.com/google/go-eventlog/register"
	"github.com/google/go-eventlog/tcg"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/contain"
	"github.com/trace-attest/trace/result"
)

// A Register is a signed value, with the index under which the log has it.
type Register struct {
	Name  string
	Index int
	Value []byte
}

// Replay returns the number of events that lead to the registers. An error
// names each register that they do not lead to. No log is no error.
func Replay(raw []byte, registers []Register) (events int, err error) {
	if len(raw) == 0 {
		return 0, nil
	}
	log, err := contain.Parse(func() (*tcg.EventLog, error) { return parse(raw) })
	if err != nil {
		return 0, result.Refuse(platform.CodeEventLogMismatch, "the event log is cut short or damaged: %s", text.Shorten(err.Error(), 120))
	}
	var wrong []string
	for _, r := range registers {
		replayed, err := log.Verify([]register.MR{measured{r}})
		// The library passes a register that the log is silent about.
		if err != nil || len(replayed) == 0 && !IsZero(r.Value) {
			wrong = append(wrong, r.Name)
		}
		events += len(replayed)
	}
	if wrong != nil {
		return 0, result.Refuse(platform.CodeEventLogMismatch, "the event log does not replay to the signed %s", strings.Join(wrong, ", "))
	}
	return events, nil
}

func parse(raw []byte) (*tcg.EventLog, error) {
	// The library's work grows with the square of the header's algorithm count.
	const typeAt, noAction, countAt, mostAlgorithms = 4, 3, 56, 8
	if len(raw) >= countAt+4 && binary.LittleEndian.Uint32(raw[typeAt:]) == noAction && binary.LittleEndian.Uint32(raw[countAt:]) > mostAlgorithms {
		return nil, errors.New("its header lists too many algorithms")
	}
	return tcg.ParseEventLog(raw, tcg.ParseOpts{AllowPadding: true})
}

// Fitting returns a log without most of its padding, or nil if it does not
// replay. Some genuine firmware logs wrongly, and the registers stand without it.
func Fitting(raw []byte, registers []Register) []byte {
	const kept = 64 // the last event may itself end in such bytes
	end := len(raw)
	for end > 0 && raw[end-1] == 0xff {
		end--
	}
	raw = raw[:min(end+kept, len(raw))]
	if _, err := Replay(raw, registers); err != nil {
		return nil
	}
	return bytes.Clone(raw)
}

// IsZero reports whether nothing was measured into a register.
func IsZero(value []byte) bool {
	return !slices.ContainsFunc(value, func(b byte) bool { return b != 0 })
}

// measured is a Register as the library takes it.
type measured struct{ Register }

func (m measured) Idx() int     { return m.Index }
func (m measured) Dgst() []byte { return m.Value }

func (m measured) DgstAlg() crypto.Hash {
	if len(m.Value) == crypto.SHA384.Size() {
		return crypto.SHA384
	}
	return crypto.SHA256
}
