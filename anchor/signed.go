package anchor

import (
	"slices"

	"github.com/gowebpki/jcs"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/result"
)

// Codes of the errors about a statement or bundle, besides result.Malformed.
const (
	CodeAuthorityUntrusted  result.Code = "revocation_authority_untrusted"
	CodeRevocationSignature result.Code = "revocation_signature_invalid"
	CodeSelfRevocation      result.Code = "self_revocation"
)

// A signature is the member "sig" of a statement or bundle. It covers the
// RFC 8785 form of all the others.
type signature struct {
	Algorithm string `json:"alg"`
	Value     string `json:"value"`
}

func signatureRule() shape.Rule {
	return shape.Closed(
		shape.Required("alg", shape.Enum("ed25519", "ES256", "ES384")),
		shape.Required("value", shape.Match("base64url without padding", func(s string) bool {
			raw, err := b64.Decode(s)
			return err == nil && len(raw) > 0
		})),
	)
}

// timeRule is Unix seconds, from the schemas' minimum to the year 9999.
func timeRule() shape.Rule { return shape.Int(1_700_000_000, 253_402_300_799) }

// algorithmOf differs from JOSE in its name for Ed25519.
func algorithmOf(key keys.Public) string {
	if key.Algorithm() == keys.EdDSA {
		return "ed25519"
	}
	return string(key.Algorithm())
}

func sign(content any, signer *keys.Signer) (strictjson.Value, error) {
	document, err := strictjson.Marshal(content)
	if err != nil {
		return document, err
	}
	canonical, err := jcs.Transform(document.Bytes())
	if err != nil {
		return document, err
	}
	raw, err := signer.Sign(canonical)
	if err != nil {
		return document, err
	}
	sig, err := strictjson.Marshal(signature{algorithmOf(signer.Public()), b64.Encode(raw)})
	return document.With("sig", sig), err
}

// signerOf returns the authority that signed a well-formed document. A keyID
// that is no authority's thumbprint may be a kid, so then each is tried.
func signerOf(document strictjson.Value, keyID string, authorities []keys.Public) (keys.Public, error) {
	signed, err := document.Without("sig").Canonical()
	if err != nil {
		return keys.Public{}, err
	}
	named := slices.IndexFunc(authorities, func(key keys.Public) bool { return key.String() == keyID })
	if named >= 0 {
		authorities = authorities[named : named+1]
	}
	raw, _ := b64.Decode(document.Get("sig", "value").Text()) // checked by signatureRule
	for _, key := range authorities {
		if document.Get("sig", "alg").Is(algorithmOf(key)) && key.Verify(signed, raw) == nil {
			return key, nil
		}
	}
	if named >= 0 {
		return keys.Public{}, result.Refuse(CodeRevocationSignature, "the signature is not by the key %s; it was changed after signing", keyID)
	}
	return keys.Public{}, result.Refuse(CodeAuthorityUntrusted, "none of your revocation authorities signed it; it names the key %s", text.Quote(keyID))
}
