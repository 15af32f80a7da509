package oap

import (
	"slices"

	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
)

// Assurance says how well the identity of a passport's owner was established.
type Assurance string

// The levels, lowest first. Neither of the last two outranks the other.
const (
	L0    Assurance = "L0"    // self-declared
	L1    Assurance = "L1"    // e-mail address
	L2    Assurance = "L2"    // GitHub account
	L3    Assurance = "L3"    // domain
	L4KYC Assurance = "L4KYC" // identity checks
	L4FIN Assurance = "L4FIN" // financial checks
)

func levels() []Assurance { return []Assurance{L0, L1, L2, L3, L4KYC, L4FIN} }

func assuranceRule(v strictjson.Value) error { return shape.Enum(levels()...)(v) }

// ParseAssurance reads the name of a level.
func ParseAssurance(s string) (Assurance, error) {
	return Assurance(s), assuranceRule(strictjson.Quote(s))
}

// Satisfies reports whether a meets a demand for want. An unknown level meets
// no demand, and is met by no level.
func (a Assurance) Satisfies(want Assurance) bool {
	if want == L4KYC || want == L4FIN {
		return a == want
	}
	wanted := slices.Index(levels(), want)
	return wanted >= 0 && slices.Index(levels(), a) >= wanted
}
