package policy_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/policy"
)

// outcome gives a decision in a few words: "deny limit", "allow all".
func outcome(d policy.Decision) string {
	words := []string{map[bool]string{true: "allow", false: "deny"}[d.Allowed]}
	for _, rule := range d.Rules {
		words = append(words, rule.ID)
	}
	return strings.Join(words, " ")
}

func TestDecideFailsClosed(t *testing.T) {
	bundle := fixture.Policy(t, fixture.PolicyText+`
@id("limit") forbid (principal, action == Action::"Send", resource) when { context.arguments has to && context.arguments.to has host };
forbid (principal == Agent::"did:x:y", action, resource == Resource::"rate") when { context.arguments.x == "0.5" && !(context.arguments has gone) };`)
	for _, c := range [][4]string{
		{"pay", `{"amount":100}`, "allow all"},
		{"pay", `{"amount":101}`, "deny limit", "a rule forbids it"},
		{"pay", `{}`, "deny limit", "could not be evaluated"},
		{"pay", `{"amount":"900"}`, "deny limit", "could not be evaluated"},
		{"pay", `{"amount":1e9}`, "deny limit", "could not be evaluated"},
		{"pay", `{"amount":18446744073709551617}`, "deny limit", "could not be evaluated"},
		{"pay", `{"amount":1,"amount":900}`, "deny", "duplicate"},
		{"pay", `{"amount":1,"Amount":900}`, "deny", "differs only by case"},
		{"read", `{"unread":[` + strings.Repeat("[0,1],", 250_000) + `0]}`, "allow all"},
		{"read", `{"x":[` + strings.Repeat("0,", 250_000) + `0]}`, "deny", "more than the limit"},
		{"read", `{"x":[` + strings.Repeat("[0,1],", 1000) + `0]}`, "deny", "at /x: the policy would read a list"},
		{"pay", `[1]`, "deny", "want an object"},
		{"send", `{"to":{"host":"x"}}`, "deny limit"},
		{"send", `{"to":{"HOST":"x"}}`, "deny", "at /to/HOST: differs only by case"},
		{"send", `{"env":{"HOST":"x"}}`, "allow all"},
		{"rate", `{"x":5e-1,"gone":null}`, "deny test.cedar:6", "a rule forbids it"},
	} {
		got := bundle.Decide(policy.Request{Subject: "did:x:y", Tool: c[0], Arguments: []byte(c[1])})
		if outcome(got) != c[2] || !strings.Contains(got.Reason, c[3]) {
			t.Errorf("%s %.80s: got %s (%s), want %s (%s)", c[0], c[1], outcome(got), got.Reason, c[2], c[3])
		}
	}
	if got := fixture.Policy(t, "// no rules").Decide(policy.Request{Tool: "x"}); got.Allowed {
		t.Error("an empty policy allowed a call")
	}
}

func TestEveryWayToReadAnArgumentSeesIt(t *testing.T) {
	for _, condition := range []string{
		`context.arguments.a.b == 1`, `context["arguments"]["a"] == {b: 1, c: [2]}`, `context.arguments has a.b`,
		`context.arguments == {a: {b: 1, c: [2]}, d: true}`, `context == {arguments: {a: {b: 1, c: [2]}, d: true}}`,
		`(if true then context.arguments else context.arguments).d`, `{all: context}.all.arguments.d`,
		`context.arguments.a.b == 1 && context.arguments.a.c.contains(2) && context.arguments.d`,
	} {
		bundle := fixture.Policy(t, `permit (principal, action, resource) when { `+condition+` };`)
		if got := bundle.Decide(policy.Request{Tool: "t", Arguments: []byte(`{"a":{"b":1,"c":[2]},"d":true}`)}); !got.Allowed {
			t.Errorf("%s: %s", condition, got.Reason)
		}
	}
}

func ExampleAction() {
	fmt.Println(policy.Action("finance.risk_model"), policy.Action("read__URL"))
	// Output: Finance.riskModel ReadUrl
}

func folder(files ...string) fstest.MapFS {
	all := fstest.MapFS{}
	for i := 0; i < len(files); i += 2 {
		all[files[i]] = &fstest.MapFile{Data: []byte(files[i+1])}
	}
	return all
}

func TestFolderHash(t *testing.T) {
	want := digest.Of(fmt.Appendf(nil, `{"manifest":{"v":"\u00e9"},"policy_files":{"sub/a.cedar":%q},"schema_hash":%q}`,
		digest.Of([]byte(fixture.PolicyText)).Hex(), digest.Of(nil).Hex()))
	crlf := strings.ReplaceAll(fixture.PolicyText, "\n", "\r\n")
	bundle, err := policy.LoadFS(folder("sub/a.cedar", crlf, "manifest.json", `{"v": "é", "signature": "x"}`, "README", "ignored"))
	if err != nil || bundle.Hash() != want {
		t.Errorf("got %v, %v", bundle, err)
	}
}

func TestResavedPolicyIsRecognised(t *testing.T) {
	clean := fixture.Policy(t, fixture.PolicyText)
	for _, lineEnd := range []string{"\r\n", "\r"} {
		for name, saved := range testkit.Encodings([]byte(strings.ReplaceAll("// note\n"+fixture.PolicyText, "\n", lineEnd))) {
			resaved := fixture.Policy(t, string(saved))
			if resaved.Len() != clean.Len() || !resaved.Resembles(digest.Of([]byte("// note\n"+fixture.PolicyText))) || resaved.Resembles(clean.Hash()) {
				t.Errorf("%s with %q: %d policies", name, lineEnd, resaved.Len())
			}
		}
	}
}

func TestBadBundles(t *testing.T) {
	when := "permit (principal, action, resource) when { "
	for want, files := range map[string]fstest.MapFS{
		"sub/b.cedar: line 2, column":        folder("a.cedar", "", "sub/b.cedar", "permit (principal,\n actoin, resource);"),
		"a.cedar: line 1":                    folder("a.cedar", `permit (principal, action, resource) when { "open };`),
		"a.cedar: line 2: invalid UTF-8":     folder("a.cedar", "\n// caf\xe9"),
		"found no *.cedar":                   folder("a.txt", ""),
		"rename it":                          folder("a.cedar", "", "B.CEDAR", ""),
		"manifest.json: found a list":        folder("a.cedar", "", "manifest.json", "[]"),
		"past the limit of 128 levels":       folder("a.cedar", when+strings.Repeat("(", 1<<20)),
		"or 16 KiB of syntax":                folder("a.cedar", when+strings.Repeat("1+", 1<<20)),
		"together are larger than the limit": folder("a.cedar", strings.Repeat(" ", 3<<20), "b.cedar", strings.Repeat(" ", 3<<20)),
	} {
		_, err := policy.LoadFS(files)
		testkit.WantError(t, err, want)
	}
}

func FuzzDecide(f *testing.F) {
	f.Add(fixture.PolicyText, `{"amount":[1.5,null,{"a":true}]}`)
	f.Fuzz(func(t *testing.T, text, arguments string) {
		if bundle, err := policy.Parse("f", []byte(text)); err == nil {
			if d := bundle.Decide(policy.Request{Tool: "pay", Arguments: []byte(arguments)}); d.Allowed == (d.Reason != "") {
				t.Errorf("got %+v", d)
			}
		}
	})
}
