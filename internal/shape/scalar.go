package shape

import (
	"fmt"
	"math"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/strictjson"
)

// Any accepts every value.
func Any(strictjson.Value) error { return nil }

// String is any string.
func String(v strictjson.Value) error { return ofKind(v, strictjson.String) }

// Bool is true or false.
func Bool(v strictjson.Value) error { return ofKind(v, strictjson.Bool) }

// Number is any number.
func Number(v strictjson.Value) error { return ofKind(v, strictjson.Number) }

func ofKind(v strictjson.Value, want strictjson.Kind) error {
	if v.Kind() != want {
		return Mismatch(v, string(want))
	}
	return nil
}

// Match is a string for which fits is true; want describes such strings.
func Match(want string, fits func(string) bool) Rule {
	return func(v strictjson.Value) error {
		if v.Kind() != strictjson.String || !fits(v.Text()) {
			return Mismatch(v, want)
		}
		return nil
	}
}

// Enum is one of the given strings.
func Enum[S ~string](allowed ...S) Rule {
	return func(v strictjson.Value) error {
		if slices.ContainsFunc(allowed, func(s S) bool { return v.Is(string(s)) }) {
			return nil
		}
		return Mismatch(v, fmt.Sprintf("one of %q", allowed))
	}
}

// NoMaximum is the upper bound of an Int that has none.
const NoMaximum = math.MaxInt64

// Int is a whole number from low to high.
func Int(low, high int64) Rule {
	return func(v strictjson.Value) error {
		if n, ok := v.Int(); ok && n >= low && n <= high {
			return nil
		}
		if high == NoMaximum {
			return Mismatch(v, fmt.Sprintf("a whole number, %d or more", low))
		}
		return Mismatch(v, fmt.Sprintf("a whole number from %d to %d", low, high))
	}
}

// Rules for the kinds of string that several formats share.
var (
	NonEmpty = Match("a string that is not empty", func(s string) bool { return s != "" })
	Digest   = Match(digest.Syntax, func(s string) bool { return digest.Digest(s).Valid() })
	URI      = Match("an absolute URI, such as https://example.org/x", isURI)
	Time     = Match("an RFC 3339 time, such as 2026-01-31T12:00:00Z", isTime)
)

func isURI(s string) bool {
	// Most URIs are of this plain kind, which needs no costly url.Parse.
	if rest, ok := strings.CutPrefix(s, "https://"); ok && strings.Trim(rest, "abcdefghijklmnopqrstuvwxyz0123456789./-_") == "" {
		return true
	}
	parsed, err := url.Parse(s)
	return err == nil && parsed.IsAbs() && !strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' })
}

func isTime(s string) bool {
	_, err := time.Parse(time.RFC3339, s)
	return err == nil
}
