// Package webhook checks the callbacks that an OpenTrust registry sends to a tool.
//
// The MAC covers the body and not the timestamp, so anyone who saw a delivery
// can send it again under a new time. What stops that is the memory of bodies.
package webhook

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/seen"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

// The codes of a delivery that is refused.
const (
	CodeMAC    result.Code = "opentrust_webhook_mac"
	CodeWindow result.Code = "opentrust_webhook_window"
	CodeReplay result.Code = "opentrust_webhook_replay"
	CodeFlood  result.Code = "opentrust_webhook_flood"
)

// The headers of a delivery.
const (
	SignatureHeader = "X-OpenTrust-Signature"
	TimestampHeader = "X-OpenTrust-Timestamp"
)

const (
	// Window is how far a delivery's timestamp may be from now, either way.
	Window = 300 * time.Second
	// Memory is how long a body is remembered without a State.
	Memory = 24 * time.Hour
)

const scheme = "hmac-sha256="

// Config is what a Verifier is made from.
type Config struct {
	// Secret is the shared secret, as the text in which the registry showed it.
	Secret string
	// Previous, if set, is the secret being rotated out. It counts until
	// PreviousUntil, which must be set with it.
	Previous      string
	PreviousUntil time.Time
	// State, if set, remembers bodies for ever, and across restarts.
	State *opentrust.State
	// Now defaults to time.Now.
	Now func() time.Time
}

// A Verifier admits each genuine delivery once. It is safe for concurrent use.
type Verifier struct {
	config Config
	recent *seen.Set
}

// New returns a Verifier.
func New(config Config) (*Verifier, error) {
	switch {
	case config.Secret == "":
		return nil, errors.New("the secret is empty")
	case (config.Previous == "") != config.PreviousUntil.IsZero():
		return nil, errors.New("a previous secret, and the time until which it counts, go together")
	case config.Now == nil:
		config.Now = time.Now
	}
	return &Verifier{config, seen.New(limits.OpenTrustWebhooks, Memory)}, nil
}

// Verify returns nil the first time that it is given a genuine, timely
// delivery. body must be the bytes as they came.
func (v *Verifier) Verify(header http.Header, body []byte) error {
	now := v.config.Now()
	if err := v.checkMAC(header.Values(SignatureHeader), body, now); err != nil {
		return err
	}
	if err := checkTimestamp(header.Get(TimestampHeader), now); err != nil {
		return err
	}
	return v.remember(body, now)
}

// Forget lets a body be delivered again, because handling it failed.
func (v *Verifier) Forget(body []byte) error {
	if v.config.State != nil {
		return v.config.State.Release(nameOf(body))
	}
	v.recent.Forget(nameOf(body))
	return nil
}

// checkMAC takes several signatures, since a registry signs with both secrets
// while it rotates them.
func (v *Verifier) checkMAC(headers []string, body []byte, now time.Time) error {
	offered := strings.FieldsFunc(strings.Join(headers, ","), func(r rune) bool { return r == ',' || r == ' ' })
	if len(offered) == 0 {
		return result.Refuse(opentrust.CodeUnsigned, "the delivery has no %s header", SignatureHeader)
	}
	signedWith := func(secret string) bool {
		mac := hmac.New(sha256.New, []byte(secret))
		mac.Write(body)
		want := base64.StdEncoding.AppendEncode([]byte(scheme), mac.Sum(nil))
		return slices.ContainsFunc(offered, func(got string) bool { return hmac.Equal([]byte(got), want) })
	}
	if signedWith(v.config.Secret) || v.config.Previous != "" && !now.After(v.config.PreviousUntil) && signedWith(v.config.Previous) {
		return nil
	}
	return result.Refuse(CodeMAC, "the signature is not %s and the MAC of this body under a current secret", scheme)
}

func checkTimestamp(header string, now time.Time) error {
	seconds, err := strconv.ParseUint(header, 10, 40)
	if err != nil {
		return result.Refuse(result.Malformed, "%s: found %s, want Unix seconds", TimestampHeader, text.Quote(header))
	}
	if distance := now.Sub(time.Unix(int64(seconds), 0)).Abs(); distance > Window {
		return result.Refuse(CodeWindow, "the timestamp is %s from now, want at most %s", distance.Round(time.Second), Window)
	}
	return nil
}

func (v *Verifier) remember(body []byte, now time.Time) (err error) {
	first := false
	if v.config.State != nil {
		first, err = v.config.State.Use(nameOf(body))
	} else if refusal := v.recent.Add(nameOf(body), now); errors.Is(refusal, seen.ErrFull) {
		err = result.Refuse(CodeFlood, "%w", refusal)
	} else {
		first = refusal == nil
	}
	if err == nil && !first {
		return result.Refuse(CodeReplay, "this body has been delivered before")
	}
	return err
}

func nameOf(body []byte) string { return "webhook " + string(digest.Of(body)) }
