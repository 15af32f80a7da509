package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
)

// argumentNames is the tree of names that policies read below
// context.arguments. Many servers match names in any case, so a rule about
// "amount" must not be passed by writing "Amount".
type argumentNames map[string]argumentNames

func (names argumentNames) collect(p *cedar.Policy) {
	for _, condition := range p.AST().Conditions {
		ast.Inspect(ast.NewNode(condition.Body), func(node ast.IsNode) bool {
			if path := contextPath(node); len(path) > 2 && path[1] == "arguments" {
				names.insert(path[2:])
				return false // what lies below is the start of this path
			}
			return true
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

func (names argumentNames) insert(path []string) {
	for _, name := range path {
		if names[name] == nil {
			names[name] = argumentNames{}
		}
		names = names[name]
	}
}

func (names argumentNames) checkCase(arguments strictjson.Value) error {
	if len(names) == 0 {
		return nil
	}
	for quoted, value := range arguments.Members() {
		name := quoted.Text()
		if inner, exact := names[name]; exact {
			if err := inner.checkCase(value); err != nil {
				return strictjson.Within(name, err)
			}
			continue
		}
		for known := range names {
			if strings.EqualFold(name, known) {
				return strictjson.Within(name, fmt.Errorf("differs only by case from %q, which the policy reads", known))
			}
		}
	}
	return nil
}
