package identity

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

// The codes of a call that the spend policy does not allow.
const (
	CodePolicyMissing    result.Code = "opentrust_policy_missing"
	CodePolicyElsewhere  result.Code = "opentrust_policy_elsewhere"
	CodePolicyExpired    result.Code = "opentrust_policy_expired"
	CodeToolBlocked      result.Code = "opentrust_tool_blocked"
	CodeSpawnBlocked     result.Code = "opentrust_spawn_blocked"
	CodeRailBlocked      result.Code = "opentrust_rail_blocked"
	CodeCostUnknown      result.Code = "opentrust_cost_unknown"
	CodeOverBudget       result.Code = "opentrust_over_budget"
	CodeEscrowRequired   result.Code = "opentrust_escrow_required"
	CodeApprovalRequired result.Code = "opentrust_approval_required"
)

const (
	usdc       = "USDC"
	autonomous = "autonomous"
)

// A Spend is a call that an agent means to make, with the facts that only the
// caller knows.
type Spend struct {
	Tool opentrust.Tool
	// Registry is the URL of the registry that the passport came from.
	Registry string
	// Cost is in USDC. If nil, it is the passport's price, which must then be
	// in USDC and for the call as a whole.
	Cost *opentrust.Amount
	// Session and Day are the totals spent before this call.
	Session, Day opentrust.Amount
	// Escrow says that the payment goes through escrow, and Approved that a
	// person has approved it. Neither stands in for the other.
	Escrow, Approved bool
}

// MaySpend reports why the token's policy forbids a call, or nil. Whether the
// tool may be called at all is for opentrust.Rules.MayCall to say.
func (t *Token) MaySpend(s Spend, now time.Time) error {
	p := t.Policy
	switch {
	case p == nil && t.PolicyURL != "":
		return result.Refuse(CodePolicyElsewhere, "the policy is only at %s, in a form that cannot be verified; put it in the token", text.Quote(t.PolicyURL))
	case p == nil:
		return result.Refuse(CodePolicyMissing, "the token holds no spend policy")
	case p.Allocations && t.Depth > 0:
		return result.Refuse(CodePolicyElsewhere, "a sub-agent's budget is allocated at run time, outside the token")
	case !p.ExpiresAt.IsZero() && !now.Before(p.ExpiresAt):
		return result.Refuse(CodePolicyExpired, "the spend policy expired at %s", p.ExpiresAt.Format(time.RFC3339))
	}
	cost, err := s.cost()
	if err = cmp.Or(t.unexpired(now), p.checkTool(s), err, t.checkSpawn(s, cost)); err != nil || cost.IsZero() {
		return err
	}
	return cmp.Or(p.checkRail(s.Tool.Passport.Commerce), p.checkBudget(s, cost), t.checkSafeguards(s, cost))
}

func (s Spend) cost() (opentrust.Amount, error) {
	c := s.Tool.Passport.Commerce
	priced := c.Price != nil && c.Currency == usdc && (c.Model == "per_call" || c.Model == "flat_fee")
	switch {
	case priced && (s.Cost == nil || c.Price.Exceeds(*s.Cost)): // nobody talks a signed price down
		return *c.Price, nil
	case s.Cost != nil:
		return *s.Cost, nil
	case !c.Charges:
		return opentrust.Amount{}, nil
	}
	return opentrust.Amount{}, result.Refuse(CodeCostUnknown, "the passport gives no price per call in USDC; state the cost")
}

func (p *Policy) checkTool(s Spend) error {
	tool := s.Tool.Passport
	if status := s.Tool.Status(); p.MinStatus != "" && !status.AtLeast(p.MinStatus) {
		return result.Refuse(opentrust.CodeStatusTooLow, "%s is %s, and the spend policy wants %s or above", tool, status, p.MinStatus)
	}
	for _, permission := range p.BlockedPermissions {
		if slices.Contains(tool.Permissions, permission) {
			return result.Refuse(CodeToolBlocked, "%s asks for %s, which the spend policy blocks", tool, permission)
		}
	}
	isOurs := func(url string) bool { return strings.TrimRight(url, "/") == strings.TrimRight(s.Registry, "/") }
	switch {
	case slices.Contains(p.BlockedCategories, tool.Category):
		return result.Refuse(CodeToolBlocked, "the spend policy blocks the category %s", text.Quote(tool.Category))
	case len(p.Registries) > 0 && !slices.ContainsFunc(p.Registries, isOurs):
		return result.Refuse(CodeToolBlocked, "the spend policy allows only some registries, and not %s", text.Quote(s.Registry))
	}
	return nil
}

// checkSpawn counts a call to a tool that is itself an agent as spawning one.
func (t *Token) checkSpawn(s Spend, cost opentrust.Amount) error {
	p, depth := t.Policy, t.Depth
	if slices.Contains(s.Tool.Passport.SourceFormats, "agent") {
		if !p.MaySpawn || p.SubAgents == "deny" && !cost.IsZero() {
			return result.Refuse(CodeSpawnBlocked, "%s is an agent, and the spend policy does not allow spawning it", s.Tool.Passport)
		}
		depth = max(depth, depth+1) // no overflow
	}
	if depth > p.MaxDepth {
		return result.Refuse(CodeSpawnBlocked, "this reaches depth %d, and the spend policy allows %d", depth, p.MaxDepth)
	}
	return nil
}

func (p *Policy) checkRail(c opentrust.Commerce) error {
	switch {
	case !slices.Contains(p.Currencies, c.Currency):
		return result.Refuse(CodeRailBlocked, "the spend policy does not allow paying in %s", text.Quote(c.Currency))
	case p.Networks != nil && !slices.Contains(p.Networks, c.Network):
		return result.Refuse(CodeRailBlocked, "the spend policy does not allow paying on %s", text.Quote(c.Network))
	}
	return nil
}

func (p *Policy) checkBudget(s Spend, cost opentrust.Amount) error {
	within := func(period string, total opentrust.Amount, bound *opentrust.Amount) error {
		if exceeds(total, bound) {
			return result.Refuse(CodeOverBudget, "this makes %s USDC for the %s, and the spend policy allows %s", total, period, bound)
		}
		return nil
	}
	return cmp.Or(within("call", cost, p.PerCall), within("session", s.Session.Add(cost), p.PerSession), within("day", s.Day.Add(cost), p.PerDay))
}

func (t *Token) checkSafeguards(s Spend, cost opentrust.Amount) error {
	switch p := t.Policy; {
	case exceeds(cost, p.EscrowAbove) && (!s.Escrow || !s.Tool.Passport.Commerce.Escrow):
		return result.Refuse(CodeEscrowRequired, "above %s USDC, the payment must go through an escrow that the tool supports", p.EscrowAbove)
	case exceeds(cost, p.ApprovalAbove) && t.AgentType == autonomous:
		return result.Refuse(CodeApprovalRequired, "above %s USDC a person must approve, and an autonomous agent has none to ask", p.ApprovalAbove)
	case exceeds(cost, p.ApprovalAbove) && !s.Approved:
		return result.Refuse(CodeApprovalRequired, "above %s USDC a person must approve", p.ApprovalAbove)
	}
	return nil
}

func exceeds(amount opentrust.Amount, bound *opentrust.Amount) bool {
	return bound != nil && amount.Exceeds(*bound)
}
