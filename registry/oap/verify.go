package oap

import (
	"cmp"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// ClockSkew is how far a signer's clock may run ahead of the verifier's.
const ClockSkew = time.Minute

// Verify returns nil if a key of the set signed the decision, and both are in
// date. A denial verifies too: look at Allow.
func (d *Decision) Verify(set KeySet, at time.Time) error {
	key, err := set.find(d.KeyID, at)
	if err != nil {
		return err
	}
	return cmp.Or(d.checkSignature(key), d.ValidAt(at))
}

func (s KeySet) find(id string, at time.Time) (Key, error) {
	key, known := s[id]
	if !known {
		return key, result.Refuse(CodeKeyUnknown, "the key id %s is in none of the key sets that you trust", text.Quote(id))
	}
	if !key.Expires.IsZero() && !at.Before(key.Expires) {
		return key, result.Refuse(CodeKeyExpired, "the key %s expired at %s", text.Quote(id), stamp(key.Expires))
	}
	return key, nil
}

func (d *Decision) checkSignature(key Key) error {
	if key.Public.Verify(d.signed, d.signature) == nil {
		return nil
	}
	if d.Form == HostedForm && key.Public.Verify(d.withBlankReasons(), d.signature) == nil {
		return result.Refuse(CodeLegacyForm, "it is in the vendor's older form, whose signature leaves the reasons out")
	}
	return result.Refuse(CodeSignature, "the signature is not by the key %s; the decision was changed, or another key signed it", text.Quote(d.KeyID))
}

// withBlankReasons returns what the vendor's older signer would have signed.
func (d *Decision) withBlankReasons() []byte {
	signed, _ := strictjson.Parse(d.signed) // canonical JSON
	blanks, _ := strictjson.Marshal(make([]struct{}, len(d.Reasons)))
	canonical, _ := signed.With("reasons", blanks).Canonical()
	return canonical
}

// ValidAt returns nil if a time falls within the decision's lifetime.
func (d *Decision) ValidAt(at time.Time) error {
	switch {
	case d.CreatedAt.After(at.Add(ClockSkew)):
		return result.Refuse(CodeNotYetValid, "it was made at %s, which is after %s", stamp(d.CreatedAt), stamp(at))
	case !at.Before(d.ExpiresAt):
		return result.Refuse(CodeExpired, "it expired at %s, and the time is %s", stamp(d.ExpiresAt), stamp(at))
	}
	return nil
}

// Matches returns nil if the decision was made on this very passport.
func (d *Decision) Matches(p *Passport) error {
	for _, member := range [...]struct{ name, said, found string }{
		{"id", strings.ToLower(d.PassportID), strings.ToLower(p.ID)},
		{"digest", string(d.PassportDigest), string(p.digest)},
		{"owner", d.OwnerID, p.OwnerID},
		{"assurance", string(d.Assurance), string(p.Assurance)},
	} {
		if member.said != member.found {
			return result.Refuse(CodePassportMismatch, "the passport's %s is %s, and the decision says %s",
				member.name, text.Quote(member.found), text.Quote(member.said))
		}
	}
	return nil
}

// denial returns nil if the decision allows.
func (d *Decision) denial() error {
	if d.Allow {
		return nil
	}
	return result.Refuse(CodeDenied, "the action was denied: %s", label(d.Reasons[0].Error()))
}
