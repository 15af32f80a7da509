package report

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/result"
	"github.com/trace-attest/trace/transcript"
)

const (
	codeDuplicate   result.Code = "record_duplicate"
	codeSequenceGap result.Code = "sequence_gap"
)

// A series finds the records that are there twice, and those that are not there.
type series struct {
	// seen maps half of a digest of the claims to the first input with them.
	seen  map[[16]byte]uint32
	marks []mark
	names []string // of the first inputs
}

// A mark says that a key signed the record with a number.
type mark struct {
	key    [12]byte // the start of its thumbprint
	input  uint32
	number int64
}

// add takes the input at a position, from 1, and names the one that it repeats.
func (s *series) add(a appraisal.Appraisal, position int) (original string, repeats bool) {
	if len(s.names) < limits.ReportNames {
		s.names = append(s.names, clip(a.File))
	}
	if a.Record == nil {
		return "", false
	}
	// A copy counts too: the first may have come without its transcript.
	if n := sequenceNumber(a); n > 0 {
		key := a.Record.Claims.Confirmation.Key.Thumbprint()
		s.marks = append(s.marks, mark{[12]byte(key[:]), uint32(position), n})
	}
	claims := [16]byte(a.Record.ClaimsDigest().Sum())
	if first, repeats := s.seen[claims]; repeats {
		return s.name(first), true
	}
	if s.seen == nil {
		s.seen = map[[16]byte]uint32{}
	}
	s.seen[claims] = uint32(position)
	return "", false
}

// sequenceNumber returns a record's place among those of its key, or 0.
func sequenceNumber(a appraisal.Appraisal) int64 {
	if a.Record.Gateway != nil {
		return a.Record.Gateway.SequenceNumber
	}
	// A recovered record has a new key, and its checkpoint holds its place.
	if t := a.Transcript; t != nil && t.Session != nil && t.Last != transcript.SessionRecovered {
		return t.Session.Number
	}
	return 0
}

func (s *series) name(position uint32) string {
	if int(position) <= len(s.names) {
		return s.names[position-1]
	}
	return "input number " + number(int(position))
}

// gaps lists the numbers missing below each key's highest. Nothing can show
// that records are missing after it.
func (s *series) gaps() *cause {
	slices.SortFunc(s.marks, func(x, y mark) int {
		return cmp.Or(bytes.Compare(x.key[:], y.key[:]), cmp.Compare(x.number, y.number), cmp.Compare(x.input, y.input))
	})
	gaps := &cause{causeKey: causeKey{note, codeSequenceGap}}
	var previous mark
	for _, m := range s.marks {
		if m.key != previous.key {
			previous.number = 0
		}
		if from, to := previous.number+1, m.number-1; previous.number < to {
			missing := fmt.Sprintf("numbers %d to %d are", from, to)
			if from == to {
				missing = fmt.Sprintf("number %d is", from)
			}
			gaps.add(s.name(m.input), fmt.Sprintf("it is number %d of the key %s…, and %s not here", m.number, b64.Encode(m.key[:]), missing))
		}
		previous = m
	}
	return gaps
}
