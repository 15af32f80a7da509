package policy

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go"

	"github.com/trace-attest/trace/internal/text"
)

// Undecidable begins the Reason for a call that is denied for the form of its
// arguments, before any rule is asked.
const Undecidable = "the call cannot be decided: "

// A Request is one tool call, to be put to Cedar in the shape that cMCP uses.
type Request struct {
	// Subject becomes the principal, Agent::"subject".
	Subject string
	// Tool becomes the resource, Resource::"tool", and gives the action.
	Tool string
	// Arguments is a JSON object, which becomes context.arguments.
	Arguments json.RawMessage
	// Context is a JSON object with the other attributes of the context.
	Context json.RawMessage
}

// A Decision is the bundle's answer.
type Decision struct {
	Allowed bool
	// Rules are the policies that decided, in the bundle's order. A call that
	// no policy permits has none.
	Rules []Rule
	// Reason explains a denial.
	Reason string
}

// A Rule is one policy of a bundle.
type Rule struct {
	// ID is its @id annotation, or else its file and line.
	ID string `json:"id"`
	// Annotations are its other annotations. Do not change the map.
	Annotations map[string]string `json:"annotations,omitempty"`
}

// Decide answers a request, and fails closed: Cedar skips a forbid that hits
// an error, whereas here that denies the call.
func (b *Bundle) Decide(request Request) Decision {
	query, err := b.cedarRequest(request)
	if err != nil {
		return Decision{Reason: Undecidable + err.Error()}
	}
	decision, diagnostic := cedar.Authorize(b.policies, cedar.EntityMap{}, query)
	var matched []cedar.PolicyID
	for _, reason := range diagnostic.Reasons {
		matched = append(matched, reason.PolicyID)
	}
	if decision == cedar.Deny && matched != nil {
		return Decision{Rules: b.inOrder(matched), Reason: "a rule forbids it"}
	}
	slices.SortFunc(diagnostic.Errors, func(x, y cedar.DiagnosticError) int { return b.compare(x.PolicyID, y.PolicyID) })
	for _, failure := range diagnostic.Errors {
		if r := b.rules[failure.PolicyID]; r.forbids {
			return Decision{Rules: []Rule{r.Rule}, Reason: "a forbid rule could not be evaluated: " + brief(failure)}
		}
	}
	if decision == cedar.Allow {
		return Decision{Allowed: true, Rules: b.inOrder(matched)}
	}
	if len(diagnostic.Errors) > 0 {
		failure := diagnostic.Errors[0]
		return Decision{Reason: fmt.Sprintf("no rule permits it; %s could not be evaluated: %s", b.rules[failure.PolicyID].ID, brief(failure))}
	}
	return Decision{Reason: "no rule permits it"}
}

func brief(failure cedar.DiagnosticError) string { return text.Shorten(failure.Message, 200) }

func (b *Bundle) compare(x, y cedar.PolicyID) int { return b.rules[x].order - b.rules[y].order }

func (b *Bundle) inOrder(ids []cedar.PolicyID) []Rule {
	slices.SortFunc(ids, b.compare)
	rules := make([]Rule, len(ids))
	for i, id := range ids {
		rules[i] = b.rules[id].Rule
	}
	return rules
}
