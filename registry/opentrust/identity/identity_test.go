package identity_test

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/b64"
	ot "github.com/trace-attest/trace/internal/opentrusttest"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/registry/opentrust/identity"
	"github.com/trace-attest/trace/result"
)

func TestVerify(t *testing.T) {
	operator, registry, now := ot.NewIssuer(t, "example-org"), ot.NewIssuer(t, "registry"), ot.Noon()
	good := operator.Token(`"spend_policy":{"max_cost_per_call_usdc":0.1}`)
	for name, c := range map[string]struct {
		token []byte
		key   string
		list  *opentrust.List
		want  result.Code
	}{
		"as JSON":           {token: good, list: registry.OpenedList(now), want: result.OK},
		"as base64url":      {token: []byte(b64.Encode(good) + "\r\n"), want: result.OK},
		"a JWT":             {token: []byte("e30.e30.AAAA"), want: result.Malformed},
		"unsigned":          {token: testkit.JSON(t, string(good)).Without("signature").Bytes(), want: opentrust.CodeUnsigned},
		"a raised bound":    {token: bytes.Replace(good, []byte(":0.1}"), []byte(":9.1}"), 1), want: opentrust.CodeSignatureInvalid},
		"an unknown key":    {token: registry.Token(), want: opentrust.CodeKeyUnknown},
		"an expired key":    {token: good, key: `"expires_at":"2026-01-01T00:00:00Z"`, want: opentrust.CodeKeyExpired},
		"another's key":     {token: good, key: `"owner":"other-org"`, want: opentrust.CodeKeyOwner},
		"a listed key":      {token: good, list: registry.OpenedList(now, `"operator_keys":[{"key_id":"example-org-2026-v1"}]`), want: identity.CodeOperatorKeyRevoked},
		"a stale list":      {token: good, list: registry.OpenedList(now.Add(-time.Hour)), want: opentrust.CodeListStale},
		"expired":           {token: operator.Token(`"expires_at":"2026-06-01T12:00:00Z"`), want: identity.CodeTokenExpired},
		"not yet issued":    {token: operator.Token(`"issued_at":"2026-06-01T12:30:00Z"`), want: identity.CodeTokenFuture},
		"long-lived":        {token: operator.Token(`"expires_at":"2026-06-02T12:00:01Z"`), want: identity.CodeTokenLifetime},
		"without an end":    {token: operator.Token(`"expires_at":null`), want: result.Malformed},
		"a misspelt bound":  {token: operator.Token(`"spend_policy":{"max_cost_per_call":0.1}`), want: result.Malformed},
		"a bound in words":  {token: operator.Token(`"spend_policy":{"max_cost_per_call_usdc":"0.1"}`), want: result.Malformed},
		"a chain of eleven": {token: operator.Token(`"call_chain":["a"` + strings.Repeat(`,"a"`, 10) + `]`), want: result.Malformed},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := identity.Verifier{Operators: operator.Keys(c.key), List: c.list, MaxLifetime: identity.SpecMaxLifetime}.Verify(c.token, now)
			testkit.WantCode(t, err, c.want)
		})
	}
}

func TestThePolicyIsOnlyWhatWasSigned(t *testing.T) {
	operator := ot.NewIssuer(t, "example-org")
	verifier, header := identity.Verifier{Operators: operator.Keys()}, http.Header{}
	header.Set("X-OpenTrust-Spend-Policy", `{"max_cost_per_call_usdc":1000}`)
	_, err := verifier.VerifyHeader(header, ot.Noon())
	testkit.WantCode(t, err, identity.CodeTokenMissing)

	header.Set(identity.Header, string(operator.Token()))
	token, err := verifier.VerifyHeader(header, ot.Noon())
	testkit.Check(t, err)
	testkit.WantCode(t, token.MaySpend(identity.Spend{Tool: opentrust.Tool{Passport: operator.Opened()}}, ot.Noon()), identity.CodePolicyMissing)

	// These digits leave the signature intact, since Python signs the rounded float.
	padded := bytes.Replace(operator.Token(`"spend_policy":{"max_cost_per_call_usdc":0.1}`), []byte(":0.1}"), []byte(":0.100000000000000001}"), 1)
	token, err = verifier.Verify(padded, ot.Noon())
	testkit.Check(t, err)
	if got := token.Policy.PerCall.String(); got != "0.1" {
		t.Errorf("the bound is %s", got)
	}
}

func verified(t *testing.T, members ...string) *identity.Token {
	t.Helper()
	operator := ot.NewIssuer(t, "example-org")
	token, err := identity.Verifier{Operators: operator.Keys()}.Verify(operator.Token(members...), ot.Noon())
	testkit.Check(t, err)
	return token
}

func TestMaySpend(t *testing.T) {
	registry := ot.NewIssuer(t, "registry")
	usdc := func(s string) opentrust.Amount {
		amount, err := opentrust.ParseAmount(s)
		testkit.Check(t, err)
		return amount
	}
	const (
		agent    = `"source_formats":["agent"]`
		escrowed = `"commercial_status":{"status":"paid","pricing":{"model":"per_call","amount":0.2},"escrow_config":{"supported":true}}`
		metered  = `"commercial_status":{"status":"paid","pricing":{"model":"per_token","amount":0.001}}`
	)
	type spend = identity.Spend
	for name, c := range map[string]struct {
		policy, token, tool string
		spend               spend
		want                result.Code
	}{
		"0.1 + 0.2 is 0.3":      {policy: `"max_cost_per_call_usdc":0.2,"max_cost_per_day_usdc":0.3`, spend: spend{Day: usdc("0.1")}, want: result.OK},
		"over, for the call":    {policy: `"max_cost_per_call_usdc":0.199999`, want: identity.CodeOverBudget},
		"over, for the session": {policy: `"max_cost_per_session_usdc":0.3`, spend: spend{Session: usdc("0.100001")}, want: identity.CodeOverBudget},
		"over, for the day":     {policy: `"max_cost_per_day_usdc":0.3`, spend: spend{Day: usdc("0.100001")}, want: identity.CodeOverBudget},
		"a price talked down":   {policy: `"max_cost_per_call_usdc":0.1`, spend: spend{Cost: new(usdc("0"))}, want: identity.CodeOverBudget},
		"metered":               {tool: metered, want: identity.CodeCostUnknown},
		"metered, cost stated":  {tool: metered, spend: spend{Cost: new(usdc("1"))}, want: result.OK},
		"free, with no budget":  {policy: `"max_cost_per_call_usdc":0,"allowed_networks":[]`, tool: `"commercial_status":{"status":"free"}`, want: result.OK},
		"status":                {policy: `"min_trust_status":"reviewer_signed"`, want: opentrust.CodeStatusTooLow},
		"a scoped permission":   {policy: `"blocked_permissions":["file"]`, tool: `"permission_manifest":{"file":{"read":["/tmp"]}}`, want: identity.CodeToolBlocked},
		"a declined permission": {policy: `"blocked_permissions":["file"]`, want: result.OK},
		"category":              {policy: `"blocked_categories":["commerce"]`, want: identity.CodeToolBlocked},
		"another registry":      {policy: `"allowed_registries":["https://a.example"]`, want: identity.CodeToolBlocked},
		"that registry":         {policy: `"allowed_registries":["https://a.example"]`, spend: spend{Registry: "https://a.example/"}, want: result.OK},
		"network":               {policy: `"allowed_networks":["solana"]`, want: identity.CodeRailBlocked},
		"no network":            {policy: `"allowed_networks":[]`, want: identity.CodeRailBlocked},
		"currency":              {policy: `"allowed_currencies":["USDT"]`, want: identity.CodeRailBlocked},
		"escrow not supported":  {policy: `"require_escrow_above_usdc":0.1`, spend: spend{Escrow: true}, want: identity.CodeEscrowRequired},
		"escrow not used":       {policy: `"require_escrow_above_usdc":0.1`, tool: escrowed, want: identity.CodeEscrowRequired},
		"escrow used":           {policy: `"require_escrow_above_usdc":0.1`, tool: escrowed, spend: spend{Escrow: true}, want: result.OK},
		"escrow for approval":   {policy: `"human_approval_above_usdc":0.1`, tool: escrowed, spend: spend{Escrow: true}, want: identity.CodeApprovalRequired},
		"approved":              {policy: `"human_approval_above_usdc":0.1`, spend: spend{Approved: true}, want: result.OK},
		"nobody to approve":     {policy: `"human_approval_above_usdc":0.1`, token: `"agent_type":"autonomous"`, spend: spend{Approved: true}, want: identity.CodeApprovalRequired},
		"spawning":              {tool: agent, token: `"depth":2`, want: result.OK},
		"spawning too deep":     {tool: agent, token: `"call_chain":["a","b","c","d"]`, want: identity.CodeSpawnBlocked},
		"no spawning":           {policy: `"allow_spawning_agents":false`, tool: agent, want: identity.CodeSpawnBlocked},
		"no paid sub-agents":    {policy: `"sub_agent_policy":"deny"`, tool: agent, want: identity.CodeSpawnBlocked},
		"policy expired":        {policy: `"expires_at":"2026-06-01T11:00:00Z"`, want: identity.CodePolicyExpired},
		"policy at a URL":       {token: `"spend_policy":null,"policy_url":"https://example.org/p"`, want: identity.CodePolicyElsewhere},
		"budget at run time":    {policy: `"dynamic_budget_allocation":{"enabled":true}`, token: `"spawned_by":"a"`, want: identity.CodePolicyElsewhere},
	} {
		t.Run(name, func(t *testing.T) {
			c.spend.Tool.Passport = registry.Opened(ot.Priced("0.2", "base", ot.Wallet), c.tool)
			testkit.WantCode(t, verified(t, `"spend_policy":{`+c.policy+`}`, c.token).MaySpend(c.spend, ot.Noon()), c.want)
		})
	}
	later := ot.Noon().Add(2 * time.Hour)
	testkit.WantCode(t, verified(t, `"spend_policy":{}`).MaySpend(spend{Tool: opentrust.Tool{Passport: registry.Opened()}}, later), identity.CodeTokenExpired)
}

func TestCallerRequirements(t *testing.T) {
	registry, token := ot.NewIssuer(t, "registry"), verified(t, `"trust_status":"github_verified","depth":1`)
	for wanted, want := range map[string]result.Code{
		`"min_agent_trust_status":"github_verified","allowed_orgs":["Example-Org"],"max_caller_depth":1`: result.OK,

		`"min_agent_trust_status":"org_verified"`: identity.CodeCallerRefused,
		`"min_agent_trust_status":"unheard_of"`:   identity.CodeCallerRefused,
		`"allowed_orgs":["other"]`:                identity.CodeCallerRefused,
		`"require_spend_policy":true`:             identity.CodeCallerRefused,
		`"max_caller_depth":0`:                    identity.CodeCallerRefused,
		`"deny_agent_callers":true`:               identity.CodeCallerRefused,
	} {
		testkit.WantCode(t, token.Meets(registry.Opened(`"caller_requirements":{`+wanted+`}`).Callers), want)
	}
}

func TestVectors(t *testing.T) {
	v := testkit.JSON(t, string(testkit.Vector(t, "opentrust", "test-vectors", "agent-identity.json")))
	keys, err := opentrust.ParseKeys(fmt.Appendf(nil, `{"keys":[%s]}`, v.Get("test_key").With("owner", strictjson.Quote("test-corp")).Bytes()))
	testkit.Check(t, err)
	token := v.Get("expected", "full_token").Bytes()
	_, err = identity.Verifier{Operators: keys}.Verify(token, ot.Noon())
	testkit.Check(t, err)
	_, err = identity.Verifier{Operators: keys, MaxLifetime: identity.SpecMaxLifetime}.Verify(token, ot.Noon())
	testkit.WantCode(t, err, identity.CodeTokenLifetime)

	for file, want := range map[string]string{"examples/default-spend-policy.json": "0.01", "demo/default-policy.json": "0.1"} {
		if got := verified(t, `"spend_policy":`+string(testkit.Vector(t, "opentrust", file))).Policy.PerCall.String(); got != want {
			t.Errorf("%s allows %s a call", file, got)
		}
	}
}

// FuzzVerify tries the input as a token, and as members that an operator signs.
func FuzzVerify(f *testing.F) {
	operator := ot.NewIssuer(f, "example-org")
	verifier, tool := identity.Verifier{Operators: operator.Keys()}, opentrust.Tool{Passport: operator.Opened(ot.Priced("0.2", "base", ot.Wallet))}
	f.Add(`"depth":1,"spend_policy":{"max_cost_per_call_usdc":0.1,"allowed_networks":["base"]}`)
	f.Add(b64.Encode([]byte(`{"signature":{}}`)))
	f.Fuzz(func(t *testing.T, input string) {
		data := []byte(input)
		if _, err := strictjson.Parse([]byte("{" + input + "}")); err == nil {
			data = operator.In(t).Token(input)
		}
		token, err := verifier.Verify(data, ot.Noon())
		if err != nil || token.MaySpend(identity.Spend{Tool: tool}, ot.Noon()) != nil {
			return
		}
		if bound := token.Policy.PerCall; bound != nil && tool.Passport.Commerce.Price.Exceeds(*bound) {
			t.Errorf("allowed a call above %s", bound)
		}
	})
}
