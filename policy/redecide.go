package policy

import (
	"slices"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// Redecide is Decide for a past call of which parts may be lost: Arguments or
// Context is nil if it is not known. The decision is settled only if no value
// of what is lost could have changed it.
func (b *Bundle) Redecide(request Request) (decision Decision, settled bool) {
	if request.Arguments != nil && request.Context != nil {
		return b.Decide(request), true
	}
	query, err := b.cedarRequest(request)
	if err != nil {
		return Decision{}, false
	}
	known, mayPermit, mayForbid := b.sift(query, request)
	answer, diagnostic := cedar.Authorize(known, cedar.EntityMap{}, query)
	var matched []cedar.PolicyID
	for _, reason := range diagnostic.Reasons {
		matched = append(matched, reason.PolicyID)
	}
	for _, failure := range diagnostic.Errors {
		// Decide denies here, and plain Cedar does not. Either may have run.
		mayForbid = mayForbid || b.rules[failure.PolicyID].forbids
	}
	switch {
	case answer == cedar.Allow && !mayForbid:
		return Decision{Allowed: true, Rules: b.inOrder(matched)}, true
	case answer == cedar.Deny && matched != nil:
		return Decision{Rules: b.inOrder(matched), Reason: "a rule forbids it"}, true
	case answer == cedar.Deny && !mayPermit:
		return Decision{Reason: "no rule permits it"}, true
	}
	return Decision{}, false
}

// sift returns the policies that apply to the call and read nothing lost, and
// says which effects those have that do.
func (b *Bundle) sift(query cedar.Request, request Request) (known cedar.PolicyMap, mayPermit, mayForbid bool) {
	known = cedar.PolicyMap{}
	for id, p := range b.policies.All() {
		tree := p.AST()
		switch {
		case excludes(tree.Principal, query.Principal), excludes(tree.Action, query.Action), excludes(tree.Resource, query.Resource):
		case !readsLost(p, request):
			known[id] = p
		case p.Effect() == cedar.Forbid:
			mayForbid = true
		default:
			mayPermit = true
		}
	}
	return known, mayPermit, mayForbid
}

// excludes reports whether a scope certainly leaves an entity out. No entity
// has parents here, so "in" is equality.
func excludes(scope ast.IsScopeNode, entity cedar.EntityUID) bool {
	switch scope := scope.(type) {
	case ast.ScopeTypeEq:
		return scope.Entity != entity
	case ast.ScopeTypeIn:
		return scope.Entity != entity
	case ast.ScopeTypeInSet:
		return !slices.Contains(scope.Entities, entity)
	}
	return false
}

func readsLost(p *cedar.Policy, request Request) (reads bool) {
	for _, condition := range p.AST().Conditions {
		ast.Inspect(ast.NewNode(condition.Body), func(node ast.IsNode) bool {
			switch path := contextPath(node); {
			case path == nil:
				return true
			case len(path) == 1: // the context as a whole
				reads = true
			case path[1] == "arguments":
				reads = reads || request.Arguments == nil
			default:
				reads = reads || request.Context == nil
			}
			return false
		})
	}
	return reads
}
