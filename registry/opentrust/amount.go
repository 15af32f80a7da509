package opentrust

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
)

// An Amount is an exact sum of money that is not negative. The zero Amount is 0.
type Amount struct{ value *big.Rat }

// ParseAmount reads a decimal number, such as "0.05" or "1e-05".
func ParseAmount(s string) (Amount, error) {
	if isDecimal(s) {
		if value, ok := new(big.Rat).SetString(s); ok {
			return Amount{value}, nil
		}
	}
	return Amount{}, fmt.Errorf("found %s, want an amount such as 0.05", text.Quote(s))
}

// isDecimal keeps out what else big.Rat reads: signs, fractions, other bases,
// and exponents that would take all memory.
func isDecimal(s string) bool {
	digits, exponent, scaled := strings.Cut(strings.ToLower(s), "e")
	power, err := strconv.Atoi(exponent)
	if scaled && (err != nil || power > limits.OpenTrustAmount || power < -limits.OpenTrustAmount) {
		return false
	}
	return len(s) <= limits.OpenTrustAmount && strings.Trim(digits, "0123456789.") == ""
}

// FromUnits returns the amount that a count of a token's smallest units makes.
// A negative count makes 0.
func FromUnits(units *big.Int, decimals uint8) Amount {
	if units.Sign() <= 0 {
		return Amount{}
	}
	scale := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(decimals)), nil)
	return Amount{new(big.Rat).SetFrac(units, scale)}
}

func (a Amount) rat() *big.Rat {
	if a.value == nil {
		return new(big.Rat)
	}
	return a.value
}

// IsZero reports whether a is 0.
func (a Amount) IsZero() bool { return a.rat().Sign() == 0 }

// Exceeds reports whether a is more than b.
func (a Amount) Exceeds(b Amount) bool { return a.rat().Cmp(b.rat()) > 0 }

// Add returns a + b.
func (a Amount) Add(b Amount) Amount { return Amount{new(big.Rat).Add(a.rat(), b.rat())} }

// String returns a in decimal, with every digit.
func (a Amount) String() string {
	digits, _ := a.rat().FloatPrec()
	return a.rat().FloatString(digits)
}
