package identity

import (
	"cmp"
	"slices"
	"strings"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

// CodeCallerRefused is the code of an agent that a tool's passport shuts out.
const CodeCallerRefused result.Code = "opentrust_caller_refused"

// trustLevels ranks agents, lowest first.
func trustLevels() []string {
	return []string{"none", "identity_declared", "github_verified", "org_verified", "platform_verified"}
}

// Meets reports which of a tool's requirements on callers the agent misses, or nil.
func (t *Token) Meets(wanted opentrust.CallerRequirements) error {
	// A token that verified has at least declared an identity.
	trust := cmp.Or(t.Trust, "identity_declared")
	floor := slices.Index(trustLevels(), cmp.Or(wanted.MinTrust, "none"))
	isOperator := func(org string) bool { return strings.EqualFold(org, t.Operator.Identity) }
	switch {
	case floor < 0 || slices.Index(trustLevels(), trust) < floor:
		return result.Refuse(CodeCallerRefused, "the agent is %s, and the tool wants %s", trust, text.Quote(wanted.MinTrust))
	case len(wanted.AllowedOrgs) > 0 && !slices.ContainsFunc(wanted.AllowedOrgs, isOperator):
		return result.Refuse(CodeCallerRefused, "the tool does not admit agents of %s", text.Quote(t.Operator.Identity))
	case wanted.SpendPolicy && t.Policy == nil:
		return result.Refuse(CodeCallerRefused, "the tool wants a spend policy, and the token holds none")
	case wanted.RootAgentsOnly && t.Depth > 0, wanted.MaxDepth != nil && t.Depth > *wanted.MaxDepth:
		return result.Refuse(CodeCallerRefused, "the tool does not admit an agent at depth %d", t.Depth)
	}
	return nil
}
