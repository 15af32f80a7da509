package opentrust

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// dependencyDepth reaches a tool's dependencies and theirs.
const dependencyDepth = 2

// A Tool is all that is known about one tool. Only Passport must be set.
type Tool struct {
	Passport *Passport
	// CachedAt is when the passport was obtained. Zero counts as too long ago.
	CachedAt time.Time
	// Dependencies are the passports of the tools that it needs, and of theirs.
	Dependencies []*Passport
	// List is the newest revocation list at hand, and ListCachedAt is when it
	// was obtained. However old it is, what it revokes is revoked.
	List         *List
	ListCachedAt time.Time
	// Outage is why the last attempt to refresh any of this failed, or nil.
	Outage error
}

// Status returns the tool's status under the cap from its dependencies.
func (t Tool) Status() Status {
	if t.Passport.Status.AtLeast(CommunityReviewed) && t.dependencyFault(t.Passport, dependencyDepth, map[string]int{}) != nil {
		return CommunityReviewed
	}
	return t.Passport.Status
}

// Revoked reports why the tool is revoked, by its passport or the list, or nil.
func (t Tool) Revoked() error { return revoked(t.Passport, t.List) }

func revoked(p *Passport, list *List) error {
	if p.Revoked {
		return result.Refuse(CodeRevoked, "the passport of %s says that it is revoked: %s", p, text.Quote(p.RevocationReason))
	}
	if r, listed := list.Passport(p.Slug, p.Version); listed {
		return result.Refuse(CodeRevoked, "%s is on the revocation list: %s", p, r)
	}
	return nil
}

// dependencyFault returns the first reason to cap the status of p. Optional
// dependencies count too. searched holds the depth to which each was cleared.
func (t Tool) dependencyFault(p *Passport, depth int, searched map[string]int) error {
	if searched[p.Slug] >= depth {
		return nil
	}
	searched[p.Slug] = depth
	for _, dependency := range p.Dependencies {
		found := t.find(dependency.Slug)
		switch {
		case found == nil:
			return fmt.Errorf("no trusted passport of %s is at hand", text.Quote(dependency.Slug))
		case found.Status == Disputed:
			return fmt.Errorf("%s is disputed", found)
		case older(found.Version, dependency.MinVersion):
			return fmt.Errorf("the passport at hand is of %s, and %s or later is needed", found, text.Quote(dependency.MinVersion))
		}
		if err := revoked(found, t.List); err != nil {
			return err
		}
		if err := t.dependencyFault(found, depth-1, searched); err != nil {
			return err
		}
	}
	return nil
}

func (t Tool) find(slug string) *Passport {
	if slug == t.Passport.Slug { // a cycle
		return t.Passport
	}
	if i := slices.IndexFunc(t.Dependencies, func(p *Passport) bool { return p.Slug == slug }); i >= 0 {
		return t.Dependencies[i]
	}
	return nil
}

// older compares the numbers that versions begin with, as in "v1.10.0-rc1".
func older(version, minimum string) bool {
	return slices.Compare(numbersOf(version), numbersOf(minimum)) < 0
}

func numbersOf(version string) []uint64 {
	numbers := make([]uint64, 3)
	release, _, _ := strings.Cut(strings.ReplaceAll(strings.TrimPrefix(version, "v"), "+", "-"), "-")
	for i, field := range strings.SplitN(release, ".", len(numbers)) {
		numbers[i], _ = strconv.ParseUint(field, 10, 64) // what is no number counts as 0
	}
	return numbers
}
