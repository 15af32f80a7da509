package payment

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/trace-attest/trace/internal/fetch"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust/internal/signed"
	"github.com/trace-attest/trace/result"
)

// A node answers JSON-RPC 2.0.
type node struct {
	url    string
	client *http.Client
}

// call decodes a method's result into what into points to.
func (n node) call(ctx context.Context, into any, method string, params ...any) error {
	answer, err := n.post(ctx, method, params)
	if err == nil {
		err = decodeAnswer(answer, into)
	}
	if err != nil {
		return badAnswer(method, err)
	}
	return nil
}

func badAnswer(method string, err error) error {
	return result.Refuse(CodeNode, "asking the node for %s: %w", method, err)
}

func (n node) post(ctx context.Context, method string, params []any) ([]byte, error) {
	body, err := strictjson.Marshal(struct {
		Version string `json:"jsonrpc"`
		ID      int    `json:"id"`
		Method  string `json:"method"`
		Params  []any  `json:"params"`
	}{"2.0", 1, method, params})
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, n.url, bytes.NewReader(body.Bytes()))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := fetch.Do(n.client, request, limits.OpenTrustRPC)
	// A hosted node's URL holds its API key, so only the cause is passed on.
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return nil, failure.Err
	}
	return response.Body, cmp.Or(errors.Unwrap(err), err)
}

func decodeAnswer(answer []byte, into any) error {
	document, err := signed.Parse(answer, limits.OpenTrustRPC)
	if err != nil {
		return err
	}
	if failure := document.Get("error"); signed.Present(failure) {
		return fmt.Errorf("it answered with the error %s", text.Quote(failure.Get("message").Text()))
	}
	outcome := document.Get("result")
	if !outcome.Exists() {
		return errors.New("the answer has no result")
	}
	return outcome.Decode(into)
}
