package oatr

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/trace-attest/trace/internal/jwt"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// A verification takes one token through the protocol. Each step may rely on
// what those before it have set.
type verification struct {
	registry *Registry
	compact  string
	want     Expect
	now      time.Time
	audit    bool

	token  jwt.Token
	issuer *listedIssuer
	key    *listedKey
	found  Attestation
}

type step struct {
	id  string
	run func(*verification) error
}

// protocol returns the steps in the specification's order. The revocation
// list comes before the manifest, since it may be the newer of the two.
func protocol() [11]step {
	return [...]step{
		{CheckRegistry, (*verification).checkRegistry},
		{CheckFormat, (*verification).checkFormat},
		{CheckRevocation, (*verification).checkRevocation},
		{CheckIssuer, (*verification).checkIssuer},
		{CheckKey, (*verification).checkKey},
		{CheckSignature, (*verification).checkSignature},
		{CheckClaims, (*verification).checkClaims},
		{CheckAudience, (*verification).checkAudience},
		{CheckExpiry, (*verification).checkExpiry},
		{CheckNonce, (*verification).checkNonce},
		{CheckRecord, (*verification).checkRecord},
	}
}

func (v *verification) run() (*Attestation, error) {
	for _, step := range protocol() {
		if err := step.run(v); err != nil {
			return nil, err
		}
	}
	found := v.found // a copy, so that the caller does not keep the registry alive
	return &found, nil
}

func (v *verification) checkRegistry() error { return v.registry.Current(v.now) }

func (v *verification) checkFormat() (err error) {
	if v.compact == "" {
		return result.Refuse(CodeTokenMalformed, "the token is empty")
	}
	if v.token, err = jwt.Parse(v.compact); err != nil {
		return result.Refuse(CodeTokenMalformed, "%w", err)
	}
	if err := headerRule()(v.token.Header); err != nil {
		return result.Refuse(CodeTokenMalformed, "the token's header: %w", err)
	}
	v.found.Issuer, v.found.KeyID = v.token.Header.Get("iss").Text(), v.token.Header.Get("kid").Text()
	return nil
}

func (v *verification) issuerName() string { return "the issuer " + text.Quote(v.found.Issuer) }

func (v *verification) keyName() string {
	return "the key " + text.Quote(v.found.KeyID) + " of " + text.Quote(v.found.Issuer)
}

func (v *verification) checkRevocation() error {
	if reason, listed := v.registry.revoked[keyName{v.found.Issuer, v.found.KeyID}]; listed {
		return result.Refuse(CodeKeyRevoked, "%s is on the revocation list, for %s", v.keyName(), text.Quote(reason))
	}
	if reason, listed := v.registry.revoked[keyName{issuer: v.found.Issuer}]; listed {
		return result.Refuse(CodeIssuerRevoked, "%s is on the revocation list, for %s", v.issuerName(), text.Quote(reason))
	}
	return nil
}

func (v *verification) checkIssuer() error {
	switch v.issuer = v.registry.issuers[v.found.Issuer]; {
	case v.issuer == nil:
		return result.Refuse(CodeIssuerUnknown, "%s is not in the registry", v.issuerName())
	case v.issuer.flaw != nil:
		return result.Refuse(CodeEntryInvalid, "%s has an entry that cannot be used: %w", v.issuerName(), v.issuer.flaw)
	case v.issuer.status == Suspended:
		return result.Refuse(CodeIssuerSuspended, "%s is suspended", v.issuerName())
	case v.issuer.status == Revoked:
		return result.Refuse(CodeIssuerRevoked, "%s is revoked", v.issuerName())
	case len(v.want.Issuers) > 0 && !slices.Contains(v.want.Issuers, v.found.Issuer):
		return result.Refuse(CodeIssuerUntrusted, "%s is registered, but is none of those admitted here", v.issuerName())
	case v.want.RequireAudited && !v.issuer.audited:
		return result.Refuse(CodeIssuerUnaudited, "%s has not had its capabilities verified", v.issuerName())
	}
	return nil
}

func (v *verification) checkKey() error {
	if v.key = v.issuer.key(v.found.KeyID); v.key == nil {
		return result.Refuse(CodeKeyUnknown, "%s is not in the registry", v.keyName())
	}
	if err := v.key.usable(v.now); err != nil {
		return fmt.Errorf("%s %w", v.keyName(), err)
	}
	if v.key.status == Deprecated {
		v.found.GraceEnds = v.key.deprecated.Add(GracePeriod)
	}
	return nil
}

// usable returns an error that completes a sentence about the key.
func (k *listedKey) usable(now time.Time) error {
	switch {
	case k.revoked:
		return result.Refuse(CodeKeyRevoked, "is revoked")
	case k.flaw != nil:
		return result.Refuse(CodeEntryInvalid, "cannot be used: %w", k.flaw)
	case k.status == Deprecated && k.deprecated.IsZero():
		return result.Refuse(CodeGraceExpired, "is deprecated with no date, so it has no grace period")
	case k.status == Deprecated && now.Sub(k.deprecated) > GracePeriod:
		return result.Refuse(CodeGraceExpired, "was deprecated at %s, more than 90 days ago", stamp(k.deprecated))
	case now.After(k.expires):
		return result.Refuse(CodeKeyExpired, "expired at %s", stamp(k.expires))
	case ahead(k.issued, now):
		return result.Refuse(CodeKeyNotYetValid, "is not valid before %s", stamp(k.issued))
	}
	return nil
}

func (v *verification) checkSignature() error {
	switch err := v.token.Verify(v.key.public); {
	case errors.Is(err, jwt.ErrAlgorithm):
		return result.Refuse(CodeAlgorithmMismatch, "%w", err)
	case err != nil:
		return result.Refuse(CodeSignatureInvalid, "%w; the token was changed, or another key signed it", err)
	}
	return nil
}
