package payment_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	ot "github.com/trace-attest/trace/internal/opentrusttest"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/registry/opentrust/payment"
	"github.com/trace-attest/trace/result"
)

const price = 50_000 // 0.05, in millionths

func config(t testing.TB, stateDir, network, wallet, contract, node string) payment.Config {
	state, err := opentrust.OpenState(stateDir)
	testkit.Check(t, err)
	terms := ot.NewIssuer(t, "registry").Opened(ot.Priced("0.05", network, wallet)).Commerce
	return payment.Config{Terms: terms, Node: node, Contract: contract, Decimals: 6, State: state}
}

func redeem(t *testing.T, config payment.Config, hash string) error {
	verifier, err := payment.New(config)
	if err == nil {
		_, err = verifier.Redeem(t.Context(), hash)
	}
	return err
}

func with(answers ot.Answers, request, old, replacement string) ot.Answers {
	if old == "" {
		old = answers[request]
	}
	answers[request] = strings.Replace(answers[request], old, replacement, 1)
	return answers
}

func pays(units int64) string { return ot.Transfer(ot.Token, ot.Payer, ot.Wallet, units) }
func paidOnBase() ot.Answers  { return ot.Base(pays(price)) }

func TestEVM(t *testing.T) {
	for name, c := range map[string]struct {
		answers ot.Answers
		want    result.Code
	}{
		"the price":         {paidOnBase(), result.OK},
		"in two transfers":  {ot.Base(pays(1), pays(price-1)), result.OK},
		"one unit short":    {ot.Base(pays(price - 1)), payment.CodeAmount},
		"passed through":    {ot.Base(pays(price), ot.Transfer(ot.Token, ot.Wallet, ot.Payer, price)), payment.CodeAmount},
		"topped up in junk": {ot.Base(pays(1), ot.Transfer(ot.Payer, ot.Payer, ot.Wallet, price)), payment.CodeAmount},
		"another token":     {ot.Base(ot.Transfer(ot.Payer, ot.Payer, ot.Wallet, price)), payment.CodeContract},
		"another recipient": {ot.Base(ot.Transfer(ot.Token, ot.Payer, ot.Token, price)), payment.CodeRecipient},
		"another event":     {with(paidOnBase(), ot.ReceiptRequest, "0xddf252ad", "0x8c5be1e5"), payment.CodeRecipient},
		"a removed log":     {with(paidOnBase(), ot.ReceiptRequest, `"removed":false`, `"removed":true`), payment.CodeRecipient},
		"one confirmation":  {with(paidOnBase(), "eth_blockNumber[]", "", `"0x64"`), payment.CodeUnconfirmed},
		"a head behind":     {with(paidOnBase(), "eth_blockNumber[]", "", `"0x10"`), payment.CodeUnconfirmed},
		"reverted":          {with(paidOnBase(), ot.ReceiptRequest, `"status":"0x1"`, `"status":"0x0"`), payment.CodeFailed},
		"unknown":           {with(paidOnBase(), ot.ReceiptRequest, "", "null"), payment.CodeUnknown},
		"pending":           {with(paidOnBase(), ot.ReceiptRequest, `"0x64"`, "null"), payment.CodeUnknown},
		"a test network":    {with(paidOnBase(), "eth_chainId[]", "", `"0x14a34"`), payment.CodeNetwork},
		"an error":          {with(paidOnBase(), ot.ReceiptRequest, "", ""), payment.CodeNode},
		"not JSON":          {with(paidOnBase(), ot.ReceiptRequest, "", "<html>"), payment.CodeNode},
		"another's receipt": {with(paidOnBase(), ot.ReceiptRequest, "0xabab", "0xcdcd"), payment.CodeNode},
	} {
		t.Run(name, func(t *testing.T) {
			testkit.WantCode(t, redeem(t, config(t, t.TempDir(), "base", ot.Wallet, ot.Token, ot.NewNode(t, c.answers)), ot.Hash), c.want)
		})
	}
	onEthereum := ot.NewNode(t, with(paidOnBase(), "eth_chainId[]", "", `"0x1"`))
	testkit.Check(t, redeem(t, config(t, t.TempDir(), "ethereum", ot.Wallet, ot.Token, onEthereum), ot.Hash))
}

func TestSolana(t *testing.T) {
	wallet, mint, other, hash := strings.Repeat("W", 43), strings.Repeat("M", 43), strings.Repeat("X", 43), strings.Repeat("5", 87)
	statuses := `getSignatureStatuses[["` + hash + `"],{"searchTransactionHistory":true}]`
	transaction := `getTransaction["` + hash + `",{"commitment":"confirmed","encoding":"json","maxSupportedTransactionVersion":0}]`
	holds := func(owner, mint string, units int) string {
		return fmt.Sprintf(`{"accountIndex":1,"mint":%q,"owner":%q,"uiTokenAmount":{"amount":"%d","decimals":6,"uiAmount":null}}`, mint, owner, units)
	}
	moved := func(before, after string) ot.Answers {
		return ot.Answers{
			"getGenesisHash[]": `"5eykt4UsFv8P8NJdTREpY1vzqKqZKvdpKuc147dw2N9d"`,
			statuses:           `{"context":{"slot":90},"value":[{"slot":48,"confirmations":null,"confirmationStatus":"finalized","err":null}]}`,
			transaction:        fmt.Sprintf(`{"slot":48,"meta":{"err":null,"fee":5000,"preTokenBalances":[%s],"postTokenBalances":[%s]},"transaction":{"signatures":[%q]}}`, before, after, hash),
		}
	}
	paid := func() ot.Answers { return moved(holds(wallet, mint, 7), holds(wallet, mint, 7+price)) }
	const final, failure = `null,"confirmationStatus":"finalized"`, `"err":{"InstructionError":[0,{"Custom":1}]}`
	for name, c := range map[string]struct {
		answers ot.Answers
		want    result.Code
	}{
		"final":                 {paid(), result.OK},
		"into a new account":    {moved("", holds(wallet, mint, price)), result.OK},
		"32 confirmations":      {with(paid(), statuses, final, `32,"confirmationStatus":"confirmed"`), result.OK},
		"31 confirmations":      {with(paid(), statuses, final, `31,"confirmationStatus":"confirmed"`), payment.CodeUnconfirmed},
		"held before":           {moved(holds(wallet, mint, price), holds(wallet, mint, price+1)), payment.CodeAmount},
		"another mint":          {moved("", holds(wallet, other, price)), payment.CodeContract},
		"another owner":         {moved("", holds(other, mint, price)), payment.CodeRecipient},
		"failed":                {with(paid(), statuses, `"err":null`, failure), payment.CodeFailed},
		"failed, by its record": {with(paid(), transaction, `"err":null`, failure), payment.CodeFailed},
		"unknown":               {with(paid(), statuses, "", `{"context":{"slot":90},"value":[null]}`), payment.CodeUnknown},
		"pruned":                {with(paid(), transaction, "", "null"), payment.CodeUnknown},
		"a second signature":    {with(paid(), transaction, `"signatures":[`, `"signatures":["first",`), payment.CodeNode},
		"a test network":        {with(paid(), "getGenesisHash[]", "5eyk", "EtWT"), payment.CodeNetwork},
	} {
		t.Run(name, func(t *testing.T) {
			testkit.WantCode(t, redeem(t, config(t, t.TempDir(), "solana", wallet, mint, ot.NewNode(t, c.answers)), hash), c.want)
		})
	}
}

func TestOnePaymentBuysOneCall(t *testing.T) {
	dir, node := t.TempDir(), ot.NewNode(t, paidOnBase())
	restarted := func(node string) payment.Config { return config(t, dir, "base", ot.Wallet, ot.Token, node) }
	early := ot.NewNode(t, with(paidOnBase(), "eth_blockNumber[]", "", `"0x64"`))
	testkit.WantCode(t, redeem(t, restarted(early), ot.Hash), payment.CodeUnconfirmed)

	var accepted atomic.Int32
	var callers sync.WaitGroup
	processes := []payment.Config{restarted(node), restarted(node)}
	for i := range 12 {
		callers.Go(func() {
			if err := redeem(t, processes[i%2], ot.Hash); err == nil {
				accepted.Add(1)
			} else {
				testkit.WantCode(t, err, payment.CodeReused)
			}
		})
	}
	if callers.Wait(); accepted.Load() != 1 {
		t.Errorf("it was accepted %d times", accepted.Load())
	}
	testkit.WantCode(t, redeem(t, restarted(node), strings.ToUpper(ot.Hash)), payment.CodeReused)
	testkit.WantCode(t, redeem(t, restarted(node), ot.Hash[2:]), result.Malformed)
}

func TestBadConfigs(t *testing.T) {
	good := config(t, t.TempDir(), "base", ot.Wallet, ot.Token, ot.NewNode(t, paidOnBase()))
	for want, c := range map[string]struct {
		change func(*payment.Config)
		code   result.Code
	}{
		"finality is defined": {func(c *payment.Config) { c.Terms.Network = "polygon" }, payment.CodeTerms},
		"USDC and USDT":       {func(c *payment.Config) { c.Terms.Currency = "ETH" }, payment.CodeTerms},
		"access type":         {func(c *payment.Config) { c.Terms.Access = "api_key_issued" }, payment.CodeTerms},
		"no price":            {func(c *payment.Config) { c.Terms.Price = nil }, payment.CodeTerms},
		"wallet":              {func(c *payment.Config) { c.Terms.Wallet = "" }, payment.CodeTerms},
		"contract":            {func(c *payment.Config) { c.Contract = "USDC" }, result.Malformed},
		"https URL":           {func(c *payment.Config) { c.Node = "" }, result.Malformed},
		"decimals":            {func(c *payment.Config) { c.Decimals = 0 }, result.Malformed},
		"State is needed":     {func(c *payment.Config) { c.State = nil }, result.Malformed},
	} {
		bad := good
		c.change(&bad)
		_, err := payment.New(bad)
		testkit.WantError(t, err, want)
		testkit.WantCode(t, err, c.code)
	}
}

func TestErrorsLeaveOutTheKeyInTheNodesURL(t *testing.T) {
	for _, refuse := range []http.HandlerFunc{http.NotFound, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }} {
		server := httptest.NewServer(refuse)
		err := redeem(t, config(t, t.TempDir(), "base", ot.Wallet, ot.Token, server.URL+"/v2/hunter2"), ot.Hash)
		server.Close()
		if testkit.WantCode(t, err, payment.CodeNode); strings.Contains(fmt.Sprint(err), "hunter2") {
			t.Errorf("got %v", err)
		}
	}
}

// inMemory answers each method of a node without a socket.
type inMemory map[string]string

func (m inMemory) RoundTrip(r *http.Request) (*http.Response, error) {
	body, _ := io.ReadAll(r.Body)
	answer := m[""]
	for method, fixed := range m {
		if strings.Contains(string(body), `"`+method+`"`) {
			answer = fixed
		}
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(`{"result":` + answer + "}"))}, nil
}

// FuzzTransaction gives both chains' readers the input as the transaction.
func FuzzTransaction(f *testing.F) {
	address, hash := strings.Repeat("W", 43), strings.Repeat("5", 87)
	configs := map[string]payment.Config{
		ot.Hash: config(f, f.TempDir(), "base", ot.Wallet, ot.Token, "https://node.invalid"),
		hash:    config(f, f.TempDir(), "solana", address, address, "https://node.invalid"),
	}
	f.Add(ot.Base(pays(price - 1))[ot.ReceiptRequest])
	f.Add(fmt.Sprintf(`{"meta":{"postTokenBalances":[{"mint":%[1]q,"owner":%[1]q,"uiTokenAmount":{"amount":"9"}}]},"transaction":{"signatures":[%q]}}`, address, hash))
	f.Fuzz(func(t *testing.T, answer string) {
		for hash, config := range configs {
			config.HTTP = &http.Client{Transport: inMemory{
				"": answer, "eth_chainId": `"0x2105"`, "eth_blockNumber": `"0x65"`,
				"getGenesisHash": `"5eykt4UsFv8P8NJdTREpY1vzqKqZKvdpKuc147dw2N9d"`, "getSignatureStatuses": `{"value":[{"confirmations":32}]}`,
			}}
			if err := redeem(t, config, hash); err != nil && result.CodeOf(err) == result.Malformed {
				t.Errorf("a refusal without a code: %v", err)
			}
		}
	})
}
