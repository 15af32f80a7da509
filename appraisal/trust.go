package appraisal

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
)

const (
	// DefaultMaxAge is the specification's limit on a record's age.
	DefaultMaxAge = 24 * time.Hour
	// NoMaxAge switches the limit off. The freshness check is then a skip.
	NoMaxAge time.Duration = math.MaxInt64
)

// Trust is all that the auditor brings: whom they believe, and what they
// expect. Under the zero Trust, no record is better than unproven.
type Trust struct {
	// Keys are the signers that the auditor knows.
	Keys []keys.Public
	// Policies and PolicyHashes are the approved bundles. Only a bundle that
	// is at hand can be replayed.
	Policies     []*policy.Bundle
	PolicyHashes []digest.Digest

	// Profile, if set, is the only one admitted.
	Profile record.Profile
	// MaxAge defaults to DefaultMaxAge.
	MaxAge time.Duration
	// Nonce, if set, must be the record's.
	Nonce string
	// RequireLevel rejects a record that proves less.
	RequireLevel int

	Hardware  HardwareTrust
	Ledger    LedgerTrust
	OATR      OATRTrust
	OAP       OAPTrust
	OpenTrust OpenTrustTrust

	// FileDigest is the SHA-256 of the trust file that this was loaded from.
	FileDigest digest.Digest
}

// AddPolicy approves the bundle at a path, or the one with a "sha256:" hash.
func (t *Trust) AddPolicy(pathOrHash string) error {
	if isHash(pathOrHash) {
		hash, err := digest.Parse(pathOrHash)
		if err == nil {
			t.PolicyHashes = append(t.PolicyHashes, hash)
		}
		return err
	}
	bundle, err := policy.Load(pathOrHash)
	if err == nil {
		t.Policies = append(t.Policies, bundle)
	}
	return err
}

func isHash(s string) bool { return strings.HasPrefix(s, "sha256:") || strings.HasPrefix(s, "sha384:") }

// ParseMaxAge reads "none", a number of days such as "90d", or a Go duration.
func ParseMaxAge(s string) (time.Duration, error) {
	if s == "none" {
		return NoMaxAge, nil
	}
	age, err := time.ParseDuration(s)
	if number, inDays := strings.CutSuffix(s, "d"); inDays {
		var days uint64
		days, err = strconv.ParseUint(number, 10, 16)
		age = time.Duration(days) * 24 * time.Hour
	}
	if err != nil || age <= 0 {
		return 0, fmt.Errorf("found %s, want a duration such as 90m, 24h or 30d, or none", text.Quote(s))
	}
	return age, nil
}

func (t *Trust) validate() (err error) {
	switch {
	case t.RequireLevel < 0 || t.RequireLevel > 2:
		return fmt.Errorf("the required level is %d, want 0, 1 or 2", t.RequireLevel)
	case t.MaxAge < 0:
		return fmt.Errorf("the maximum age is %s, want a positive one", t.MaxAge)
	case t.Profile != "":
		t.Profile, err = record.ParseProfile(string(t.Profile))
	}
	return err
}
