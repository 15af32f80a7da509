package azure

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/fetch"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/platform"
)

// InstanceMetadata is the metadata service, as each Azure VM reaches it.
const InstanceMetadata Metadata = "http://169.254.169.254"

// Metadata is the base URL of the host's service that completes the paravisor's
// report. Nothing that it returns is trusted.
type Metadata string

// certificates returns the VCEK's certificate and chain.
func (m Metadata) certificates(ctx context.Context) ([][]byte, error) {
	answer, err := m.ask(ctx, http.MethodGet, "/metadata/THIM/amd/certification", nil)
	if err != nil {
		return nil, err
	}
	var collateral platform.Collateral
	if !collateral.Add(answer.Get("vcekCert").TextBytes()) {
		return nil, errors.New("the metadata service returned no VCEK certificate")
	}
	collateral.Add(answer.Get("certificateChain").TextBytes())
	return collateral.Files(), nil
}

// quote has the host's quoting enclave sign a TDX report.
func (m Metadata) quote(ctx context.Context, report []byte) ([]byte, error) {
	answer, err := m.ask(ctx, http.MethodPost, "/acc/tdquote", []byte(`{"report":"`+b64.Encode(report)+`"}`))
	if err != nil {
		return nil, err
	}
	quote, err := b64.Decode(strings.TrimRight(answer.Get("quote").Text(), "="))
	if err != nil || len(quote) == 0 {
		return nil, errors.New("the metadata service returned no TDX quote")
	}
	return quote, nil
}

func (m Metadata) ask(ctx context.Context, method, path string, body []byte) (answer strictjson.Value, err error) {
	request, err := http.NewRequestWithContext(ctx, method, string(m)+path, bytes.NewReader(body))
	if err != nil {
		return answer, err
	}
	request.Header.Set("Metadata", "true")
	request.Header.Set("Content-Type", "application/json")
	// The service is on the host: no proxy can reach it, and it never redirects.
	client := &http.Client{
		Transport:     &http.Transport{DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	response, err := fetch.Do(client, request, limits.Collateral)
	if err == nil {
		answer, err = strictjson.Parse(response.Body)
	}
	if err != nil {
		return answer, fmt.Errorf("asking Azure's metadata service: %w", err)
	}
	return answer, nil
}
