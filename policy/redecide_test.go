package policy_test

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/policy"
)

func TestRedecideSettlesWhatTheLostPartsCannotChange(t *testing.T) {
	const (
		permit = `permit(principal, action, resource)`
		forbid = `forbid(principal, action, resource)`
		all    = permit + ";"
	)
	for _, c := range []struct{ rules, arguments, context, want string }{
		{all, "", "", "allow"},
		{`permit(principal, action == Action::"Other", resource);`, "", "", "deny"},
		{all + forbid + ` when { context.arguments.n > 1 };`, "", "{}", "open"},
		{all + forbid + ` when { context.arguments.n > 1 };`, `{"n":2}`, "", "deny"},
		{all + forbid + ` when { context.arguments.n > 1 };`, `{"n":1}`, "", "allow"},
		{all + forbid + ` when { context.arguments.n > 1 };`, `{}`, "", "open"},
		{all + forbid + ` when { context.arguments.n > 1 };`, `{}`, "{}", "deny"},
		{all + forbid + ` when { context.arguments.n > 1 };`, `{"N":2}`, "", "open"},
		{all + `forbid(principal, action in [Action::"Other"], resource) when { context.zone == "x" };`, "{}", "", "allow"},
		{all + `forbid(principal, action, resource in Resource::"other") when { context.zone == "x" };`, "{}", "", "allow"},
		{permit + ` when { context has zone };`, "{}", "", "open"},
		{permit + ` when { context == {} };`, "{}", "", "open"},
		{permit + ` when { context.zone == "x" };` + forbid + ";", "{}", "", "deny"},
	} {
		bundle, err := policy.Parse("p.cedar", []byte(c.rules))
		testkit.Check(t, err)
		request := policy.Request{Subject: "s", Tool: "tool"}
		if c.arguments != "" {
			request.Arguments = []byte(c.arguments)
		}
		if c.context != "" {
			request.Context = []byte(c.context)
		}
		got := "open"
		if decision, settled := bundle.Redecide(request); settled {
			got = map[bool]string{true: "allow", false: "deny"}[decision.Allowed]
		}
		if got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestASettledDecisionIsTheOneThatWasMade(t *testing.T) {
	conditions := []string{
		"true", "false", "context.arguments.n > 1", "context.arguments has n", "context has zone", `context.zone == "x"`,
		`context["zone"] == "x" || context.arguments.n == 0`, "{c: context}.c has zone", "[context.arguments].contains({})",
	}
	testkit.Property(t, func(t *rapid.T) {
		pick := func(from ...string) string { return rapid.SampledFrom(from).Draw(t, "") }
		var rules strings.Builder
		for range rapid.IntRange(0, 4).Draw(t, "rules") {
			fmt.Fprintf(&rules, "%s(principal, %s, resource) %s { %s };\n", pick("permit", "permit", "forbid"),
				pick("action", `action == Action::"A"`, `action in [Action::"B"]`), pick("when", "unless"), pick(conditions...))
		}
		bundle, err := policy.Parse("p.cedar", []byte(rules.String()))
		testkit.Check(t, err)
		whole := policy.Request{Tool: pick("a", "b"), Arguments: []byte(pick(`{}`, `{"n":0}`, `{"n":5}`)), Context: []byte(pick(`{}`, `{"zone":"x"}`))}
		for _, part := range []policy.Request{{Tool: whole.Tool, Arguments: whole.Arguments}, {Tool: whole.Tool, Context: whole.Context}, {Tool: whole.Tool}} {
			if again, settled := bundle.Redecide(part); settled && again.Allowed != bundle.Decide(whole).Allowed {
				t.Fatalf("%s\nsettled %s %s as %v", &rules, part.Arguments, part.Context, again.Allowed)
			}
		}
	})
}
