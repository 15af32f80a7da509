package oatr_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/oatr"
	"github.com/trace-attest/trace/result"
)

type service struct {
	*world
	handler http.Handler
}

func newService(w *world, config oatr.GuardConfig) service {
	registry := w.open()
	config.Registry, config.Now, config.Expect = func() (*oatr.Registry, error) { return registry, nil }, w.clock, w.want
	guard, err := oatr.NewGuard(config)
	testkit.Check(w.t, err)
	return service{w, guard.Wrap(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, `{"code":"ok","agent":"`+oatr.FromContext(r.Context()).Subject+`"}`)
	}))}
}

func (s service) call(authorization ...string) *httptest.ResponseRecorder {
	request, response := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
	request.Header["Authorization"] = authorization
	s.handler.ServeHTTP(response, request)
	return response
}

func (s service) nonce() string { return s.call().Header().Get(oatr.NonceHeader) }

func (s service) bearer(nonce string) string {
	claims := goodClaims()
	claims.Nonce, claims.ExpiresAt = nonce, noon+3600
	token, err := s.signer().Mint(claims)
	testkit.Check(s.t, err)
	return "Bearer " + token
}

func (s service) wantAnswer(status int, code result.Code, authorization ...string) *httptest.ResponseRecorder {
	s.t.Helper()
	response := s.call(authorization...)
	if response.Code != status || !testkit.JSON(s.t, response.Body.String()).Get("code").Is(string(code)) ||
		strings.HasPrefix(response.Header().Get("WWW-Authenticate"), "Bearer") != (status == http.StatusUnauthorized) {
		s.t.Errorf("got %d %v %s, want %d %s", response.Code, response.Header(), response.Body, status, code)
	}
	return response
}

func TestGuard(t *testing.T) {
	s := newService(newWorld(t), oatr.GuardConfig{})
	nonce := s.wantAnswer(401, oatr.CodeTokenMissing).Header().Get(oatr.NonceHeader)
	good := s.bearer(nonce)
	s.wantAnswer(401, oatr.CodeTokenMissing, "Basic YTpi")
	s.wantAnswer(401, oatr.CodeTokenMalformed, "Bearer <b>\xff")
	s.wantAnswer(401, oatr.CodeTokenMalformed, good, good)
	s.wantAnswer(401, oatr.CodeNonceMismatch, s.bearer(""))
	s.wantAnswer(401, oatr.CodeNonceMismatch, s.bearer(newService(s.world, oatr.GuardConfig{}).nonce()))

	// A bad token does not use up the nonce that it names.
	s.wantAnswer(401, oatr.CodeSignatureInvalid, service{world: newWorld(t)}.bearer(nonce))
	next := s.wantAnswer(200, result.OK, good).Header().Get(oatr.NonceHeader)
	s.wantAnswer(401, oatr.CodeNonceReused, good)
	s.now = at(oatr.NonceLifetime)
	s.wantAnswer(401, oatr.CodeNonceReused, s.bearer(nonce))
	s.wantAnswer(200, result.OK, strings.Replace(s.bearer(next), "Bearer", "bearer", 1))

	s.now = at(oatr.NonceLifetime + 10*time.Minute)
	s.wantAnswer(401, oatr.CodeNonceMismatch, good)
	s.now = at(31 * time.Minute)
	s.wantAnswer(503, oatr.CodeRegistryStale, s.bearer(s.nonce()))
}

func TestAFullGuardFailsClosedAndRecovers(t *testing.T) {
	s := newService(newWorld(t), oatr.GuardConfig{MaxNonces: 1})
	for range 10 {
		s.nonce() // handing one out takes no room
	}
	s.wantAnswer(200, result.OK, s.bearer(s.nonce()))
	s.wantAnswer(503, oatr.CodeNoncesFull, s.bearer(s.nonce()))
	s.now = at(10 * time.Minute)
	s.wantAnswer(200, result.OK, s.bearer(s.nonce()))
}

func TestOneOfManyRacingUsesWins(t *testing.T) {
	s := newService(newWorld(t), oatr.GuardConfig{})
	bearer := s.bearer(s.nonce())
	var admitted atomic.Int32
	var callers sync.WaitGroup
	for range 32 {
		callers.Go(func() {
			if s.call(bearer).Code == http.StatusOK {
				admitted.Add(1)
			}
		})
	}
	callers.Wait()
	if admitted.Load() != 1 {
		t.Errorf("admitted %d", admitted.Load())
	}
}

func TestAGuardThatAllowsReplay(t *testing.T) {
	s := newService(newWorld(t), oatr.GuardConfig{UnsafeAllowReplay: true})
	bearer := s.bearer("")
	s.wantAnswer(200, result.OK, bearer)
	s.wantAnswer(200, result.OK, bearer)
	s.wantAnswer(401, oatr.CodeTokenMissing)
}

func TestIncompleteGuards(t *testing.T) {
	registry := oatr.NewRefresher(nil, oatr.RootKeys{}, time.Now).Registry
	for want, config := range map[string]oatr.GuardConfig{
		"Expect.Audience": {Registry: registry, Now: time.Now},
		"its own nonces":  {Registry: registry, Now: time.Now, Expect: oatr.Expect{Audience: audience, Nonce: "n"}},
		"negative":        {Registry: registry, Now: time.Now, Expect: oatr.Expect{Audience: audience}, MaxNonces: -1},
	} {
		_, err := oatr.NewGuard(config)
		testkit.WantError(t, err, want)
	}
}
