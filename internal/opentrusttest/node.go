package opentrusttest

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/trace-attest/trace/internal/strictjson"
)

// The parties to a payment on an EVM network.
const (
	Payer  = "0x1111111111111111111111111111111111111111"
	Wallet = "0xAbCd00000000000000000000000000000000aBcD"
	Token  = "0xC01100000000000000000000000000000000c011"
	Hash   = "0xabababababababababababababababababababababababababababababababab"
)

// Answers gives the result for each request, which is written as the method
// followed by its parameters in canonical JSON.
type Answers map[string]string

// NewNode starts a JSON-RPC node that lives as long as the test, and returns
// its URL. A request that it has no answer for gets an error.
func NewNode(t testing.TB, answers Answers) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		request, err := strictjson.Parse(body)
		if err != nil || r.Method != http.MethodPost || r.Header.Get("Content-Type") != "application/json" || !request.Get("jsonrpc").Is("2.0") {
			w.WriteHeader(http.StatusUnsupportedMediaType)
			return
		}
		outcome := `"error":{"code":-32602,"message":"invalid params"}`
		if answer := answers[request.Get("method").Text()+string(request.Get("params").Sorted())]; answer != "" {
			outcome = `"result":` + answer
		}
		fmt.Fprintf(w, `{"jsonrpc":"2.0","id":%s,%s}`, request.Get("id").Bytes(), outcome)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// ReceiptRequest asks an EVM node about Hash.
const ReceiptRequest = `eth_getTransactionReceipt["` + Hash + `"]`

// Base answers as a node on Base, on which Hash succeeded two blocks deep.
func Base(logs ...string) Answers {
	return Answers{
		"eth_chainId[]":     `"0x2105"`,
		"eth_blockNumber[]": `"0x65"`,
		ReceiptRequest: fmt.Sprintf(`{"transactionHash":%q,"blockNumber":"0x64","status":"0x1","type":"0x2","from":%q,"contractAddress":null,"logs":[%s]}`,
			Hash, Payer, strings.Join(logs, ",")),
	}
}

// Transfer returns the log of an ERC-20 transfer.
func Transfer(contract, from, to string, units int64) string {
	word := func(address string) string { return "0x" + strings.Repeat("0", 24) + strings.ToLower(address[2:]) }
	return fmt.Sprintf(`{"address":%q,"topics":["0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef",%q,%q],"data":"0x%064x","removed":false}`,
		strings.ToLower(contract), word(from), word(to), units)
}
