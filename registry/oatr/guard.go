package oatr

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/result"
)

// NonceHeader is the response header in which a Guard hands out the nonce for
// a caller's next token.
const NonceHeader = "OATR-Nonce"

// GuardConfig sets up a Guard. Registry, Now and Expect.Audience are required.
type GuardConfig struct {
	// Registry is asked at each request; pass a Refresher's Registry method.
	Registry func() (*Registry, error)
	// Now is the clock; pass time.Now.
	Now func() time.Time
	// Expect must name no Nonce, since the Guard makes its own.
	Expect Expect
	// MaxNonces bounds how many used nonces are remembered at a time. Past it,
	// requests are turned away. Zero means 250,000.
	MaxNonces int
	// UnsafeAllowReplay does without nonces. Whoever sees a token can then use
	// it until it expires.
	UnsafeAllowReplay bool
}

// A Guard admits only requests that bear a good token, each token once. Its
// nonces are its own: no other Guard or process accepts them.
type Guard struct {
	config GuardConfig
	nonces *nonces // nil if replay is allowed
}

// NewGuard returns a Guard that is safe for concurrent use.
func NewGuard(config GuardConfig) (*Guard, error) {
	switch {
	case config.Registry == nil || config.Now == nil || config.Expect.Audience == "":
		return nil, errors.New("a Guard needs Registry, Now and Expect.Audience")
	case config.Expect.Nonce != "":
		return nil, errors.New("a Guard makes its own nonces; leave Expect.Nonce empty")
	case config.MaxNonces < 0:
		return nil, errors.New("a Guard's MaxNonces cannot be negative")
	}
	g := &Guard{config: config}
	if !config.UnsafeAllowReplay {
		g.nonces = newNonces(cmp.Or(config.MaxNonces, limits.OATRNonces))
	}
	return g, nil
}

type attestationKey struct{}

// FromContext returns the attestation of a request that a Guard has admitted,
// and nil for any other.
func FromContext(ctx context.Context) *Attestation {
	attestation, _ := ctx.Value(attestationKey{}).(*Attestation)
	return attestation
}

// Wrap calls next only for a request with a good token in "Authorization:
// Bearer". Any other gets a JSON object with a code and a detail: status 401,
// or 503 if the service itself cannot judge tokens at present.
func (g *Guard) Wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		now := g.config.Now()
		if g.nonces != nil {
			w.Header().Set(NonceHeader, g.nonces.issue(now))
		}
		registry, err := g.config.Registry()
		if err == nil {
			err = registry.Current(now)
		}
		if err != nil {
			// The cause may name the service's own files, so only its code goes out.
			turnAway(w, http.StatusServiceUnavailable, result.Refuse(result.CodeOf(err), "the service holds no current registry; try again later"))
			return
		}
		switch attestation, err := g.admit(r, registry, now); {
		case err == nil:
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), attestationKey{}, attestation)))
		case result.CodeOf(err) == CodeNoncesFull:
			turnAway(w, http.StatusServiceUnavailable, err)
		default:
			turnAway(w, http.StatusUnauthorized, err)
		}
	})
}

func (g *Guard) admit(r *http.Request, registry *Registry, now time.Time) (*Attestation, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	switch {
	case len(r.Header.Values("Authorization")) > 1:
		return nil, result.Refuse(CodeTokenMalformed, "found several Authorization headers, want one")
	case !strings.EqualFold(scheme, "Bearer"):
		return nil, result.Refuse(CodeTokenMissing, `send a token as "Authorization: Bearer TOKEN"`)
	}
	attestation, err := registry.Verify(strings.TrimSpace(token), g.config.Expect, now)
	if err == nil && g.nonces != nil {
		err = g.nonces.redeem(attestation.Nonce, now)
	}
	return attestation, err
}

func turnAway(w http.ResponseWriter, status int, err error) {
	header, code := w.Header(), result.CodeOf(err)
	switch {
	case status != http.StatusUnauthorized:
		header.Set("Retry-After", "60")
	case code == CodeTokenMissing: // RFC 6750, section 3.1
		header.Set("WWW-Authenticate", "Bearer")
	default:
		header.Set("WWW-Authenticate", `Bearer error="invalid_token"`)
	}
	header.Set("Content-Type", "application/json")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	body, _ := strictjson.MarshalLossy(struct { // two strings always encode
		Code   result.Code `json:"code"`
		Detail string      `json:"detail"`
	}{code, err.Error()})
	_, _ = w.Write(append(body, '\n')) // the caller has gone, or has its answer
}
