package identity

import (
	"cmp"
	"time"

	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/registry/opentrust/internal/signed"
)

// A Policy is what an operator lets an agent spend. Amounts are in USDC, and
// nil where there is no bound.
type Policy struct {
	PerCall       *opentrust.Amount `json:"-"`
	PerSession    *opentrust.Amount `json:"-"`
	PerDay        *opentrust.Amount `json:"-"`
	EscrowAbove   *opentrust.Amount `json:"-"`
	ApprovalAbove *opentrust.Amount `json:"-"`

	MinStatus          opentrust.Status `json:"-"`
	BlockedPermissions []string         `json:"blocked_permissions"`
	BlockedCategories  []string         `json:"blocked_categories"`
	// Networks allows all if nil, and none if empty. Registries allows all if empty.
	Networks   []string `json:"allowed_networks"`
	Registries []string `json:"allowed_registries"`
	Currencies []string `json:"allowed_currencies"`

	MaxDepth int `json:"max_orchestration_depth"`
	// SubAgents is "inherit", "restrict" or "deny".
	SubAgents string `json:"sub_agent_policy"`
	MaySpawn  bool   `json:"allow_spawning_agents"`
	// Allocations says that budgets are handed to sub-agents at run time.
	Allocations bool `json:"-"`

	ExpiresAt time.Time `json:"expires_at"`
}

// readPolicy admits no unknown member: it could be a bound that is misspelt.
func readPolicy(v strictjson.Value) (*Policy, error) {
	p := &Policy{Currencies: []string{usdc}, MaxDepth: 3, SubAgents: "restrict", MaySpawn: true}
	words := shape.List(shape.NonEmpty)
	err := shape.Closed(
		shape.Optional("max_cost_per_call_usdc", amountInto(&p.PerCall)),
		shape.Optional("max_cost_per_session_usdc", amountInto(&p.PerSession)),
		shape.Optional("max_cost_per_day_usdc", amountInto(&p.PerDay)),
		shape.Optional("require_escrow_above_usdc", amountInto(&p.EscrowAbove)),
		shape.Optional("human_approval_above_usdc", amountInto(&p.ApprovalAbove)),
		shape.Optional("min_trust_status", func(v strictjson.Value) (err error) {
			p.MinStatus, err = opentrust.ParseStatus(v.Text())
			return err
		}),
		shape.Optional("blocked_permissions", shape.List(shape.Enum(
			"file", "terminal", "browser", "network", "memory", "wallet", "api", "camera", "microphone", "private_data"))),
		shape.Optional("blocked_categories", words),
		shape.Optional("allowed_networks", words),
		shape.Optional("allowed_currencies", words),
		shape.Optional("allowed_registries", words),
		shape.Optional("max_orchestration_depth", shape.Int(0, shape.NoMaximum)),
		shape.Optional("sub_agent_policy", shape.Enum("inherit", "restrict", "deny")),
		shape.Optional("allow_spawning_agents", shape.Bool),
		shape.Optional("dynamic_budget_allocation", shape.Open(shape.Optional("enabled", shape.Bool))),
		shape.Optional("policy_version", shape.String),
		shape.Optional("issued_at", shape.Time),
		shape.Optional("expires_at", shape.Time),
		shape.Optional("$schema", shape.String),
		shape.Optional("description", shape.String),
	)(v)
	p.Allocations = v.Get("dynamic_budget_allocation", "enabled").True()
	return p, cmp.Or(err, v.Decode(p))
}

func amountInto(field **opentrust.Amount) shape.Rule {
	return func(v strictjson.Value) error {
		amount, err := opentrust.ParseAmount(signed.Number(v))
		*field = &amount
		return cmp.Or(shape.Number(v), err)
	}
}
