package policy

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
)

// argumentNames is the tree of names that policies read below context.arguments.
type argumentNames struct {
	inner map[string]*argumentNames
	// whole means that a policy uses this value itself, and not only members of it.
	whole bool
}

func (names *argumentNames) collect(p *cedar.Policy) {
	for _, condition := range p.AST().Conditions {
		ast.Inspect(ast.NewNode(condition.Body), func(node ast.IsNode) bool {
			path := contextPath(node)
			if len(path) == 1 || len(path) > 1 && path[1] == "arguments" {
				names.insert(path[min(2, len(path)):])
			}
			return path == nil // what lies below a path is only its start
		})
	}
}

// contextPath returns [context a b] for context.a.b and for context.a has b.
// A path longer than arguments can nest counts as none.
func contextPath(node ast.IsNode) (path []string) {
	for range limits.Depth + 3 {
		var step ast.StrOpNode
		switch node := node.(type) {
		case ast.NodeTypeVariable:
			if node.Name == "context" {
				path = append(path, "context")
				slices.Reverse(path)
				return path
			}
		case ast.NodeTypeAccess:
			step = node.StrOpNode
		case ast.NodeTypeHas:
			step = node.StrOpNode
		}
		if node, path = step.Arg, append(path, string(step.Value)); node == nil {
			break
		}
	}
	return nil
}

func (names *argumentNames) insert(path []string) {
	for _, name := range path {
		if names.inner == nil {
			names.inner = map[string]*argumentNames{}
		}
		if names.inner[name] == nil {
			names.inner[name] = &argumentNames{}
		}
		names = names.inner[name]
	}
	names.whole = true
}

// checkCase keeps a rule about "amount" from being passed by writing "Amount",
// since many servers match names in any case.
func (names *argumentNames) checkCase(arguments strictjson.Value) error {
	if len(names.inner) == 0 {
		return nil
	}
	for quoted, value := range arguments.Members() {
		name := quoted.Text()
		if inner, exact := names.inner[name]; exact {
			if err := inner.checkCase(value); err != nil {
				return strictjson.Within(name, err)
			}
			continue
		}
		for known := range names.inner {
			if strings.EqualFold(name, known) {
				return strictjson.Within(name, fmt.Errorf("differs only by case from %q, which the policy reads", known))
			}
		}
	}
	return nil
}

// prune drops the members that no policy can read, so that a large argument
// costs nothing unless a rule is about it.
func (names *argumentNames) prune(arguments strictjson.Value) strictjson.Value {
	if names.whole || arguments.Kind() != strictjson.Object {
		return arguments
	}
	kept := arguments.Only(slices.Collect(maps.Keys(names.inner))...)
	for name, value := range kept.Members() {
		if inner := names.inner[name.Text()]; !inner.whole {
			kept = kept.With(name.Text(), inner.prune(value))
		}
	}
	return kept
}
