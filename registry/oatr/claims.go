package oatr

import (
	"fmt"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// The steps in this file run once the signature has verified.

func (v *verification) checkClaims() error {
	if err := claimsRule()(v.token.Claims); err != nil {
		return result.Refuse(CodeClaimsInvalid, "the token's claims: %w", err)
	}
	for name, value := range v.token.Claims.Members() {
		if name.Is("iss") && !value.Is(v.found.Issuer) {
			return result.Refuse(CodeClaimsInvalid, "the claims name the issuer %s, and the header %s", text.Quote(value.Text()), text.Quote(v.found.Issuer))
		}
		v.found.set(name, value)
	}
	return nil
}

// set takes a claim that fits claimsRule. Decoding by reflection would use up
// much of the time that a token may take beside its signature.
func (c *Claims) set(name, value strictjson.Value) {
	switch string(name.TextBytes()) {
	case "sub":
		c.Subject = value.Text()
	case "aud":
		c.Audience = value.Text()
	case "iat":
		c.IssuedAt, _ = value.Int()
	case "nbf":
		c.NotBefore, _ = value.Int()
	case "exp":
		c.ExpiresAt, _ = value.Int()
	case "nonce":
		c.Nonce = value.Text()
	case "scope":
		for _, scope := range value.Elements() {
			c.Scope = append(c.Scope, scope.Text())
		}
	case "constraints":
		c.Constraints = value.Bytes()
	case "user_pseudonym":
		c.UserPseudonym = value.Text()
	case "runtime_version":
		c.RuntimeVersion = value.Text()
	case "trace_record":
		c.Record = digest.Digest(value.Text())
	}
}

func (v *verification) checkAudience() error {
	if v.found.Audience == v.want.Audience || v.audit && v.want.Audience == "" {
		return nil
	}
	return result.Refuse(CodeAudienceMismatch, "found the audience %s, want %s", text.Quote(v.found.Audience), text.Quote(v.want.Audience))
}

func (v *verification) checkExpiry() error {
	start, end := time.Unix(max(v.found.IssuedAt, v.found.NotBefore), 0), time.Unix(v.found.ExpiresAt, 0)
	switch {
	case !v.audit && !end.After(v.now):
		return result.Refuse(CodeTokenExpired, "the token expired at %s; get a new one", stamp(end))
	case ahead(start, v.now):
		return result.Refuse(CodeTokenNotYetValid, "the token is not valid before %s; check both clocks", stamp(start))
	case !end.After(start):
		return result.Refuse(CodeTokenExpired, "the token was never valid: it expires at %s, before it begins", stamp(end))
	case v.want.EnforceLifetime && v.outlivesEntry():
		return result.Refuse(CodeLifetimeExceeded, "%s", v.lifetimes())
	}
	return nil
}

func (v *verification) outlivesEntry() bool {
	return v.issuer.maxLifetime > 0 && v.found.ExpiresAt-v.found.IssuedAt > v.issuer.maxLifetime
}

func (v *verification) lifetimes() string {
	return fmt.Sprintf("the token lives for %d s, and its issuer declares %d s at most", v.found.ExpiresAt-v.found.IssuedAt, v.issuer.maxLifetime)
}

func (v *verification) checkNonce() error {
	if v.want.Nonce != "" && v.found.Nonce != v.want.Nonce {
		return result.Refuse(CodeNonceMismatch, "found the nonce %s, want %s", text.Quote(v.found.Nonce), text.Quote(v.want.Nonce))
	}
	return nil
}

func (v *verification) checkRecord() error {
	switch found, want := &v.found, &v.want; {
	case want.Record != "" && found.Record == "":
		return result.Refuse(CodeRecordMismatch, "the token names no record, want %s", want.Record.Short())
	case want.Record != "" && found.Record != want.Record:
		return result.Refuse(CodeRecordMismatch, "the token is for the record %s, and this is %s", found.Record.Short(), want.Record.Short())
	case want.Subject != "" && found.Subject != want.Subject:
		return result.Refuse(CodeRecordMismatch, "the token is about %s, and the record about %s", text.Quote(found.Subject), text.Quote(want.Subject))
	}
	return nil
}
