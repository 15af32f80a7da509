package record

import (
	"errors"
	"fmt"

	"github.com/gowebpki/jcs"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
)

// Sign returns a record of the claims, with the signer's key as cnf. It never
// returns a record that Open would refuse.
func Sign(claims Claims, signer *keys.Signer, format Format) ([]byte, error) {
	claims.Confirmation.Key = signer.Public()
	document, err := encode(claims)
	if err != nil {
		return nil, err
	}
	if err := validate(document, format); err != nil {
		return nil, err
	}
	var signed []byte
	switch format {
	case JSON:
		signed, err = signJSON(document, signer)
	case COSE:
		signed, err = signCOSE(document, signer)
	default:
		err = fmt.Errorf("unknown format %s; use json or cose", text.Quote(string(format)))
	}
	if err != nil {
		return nil, err
	}
	// This also catches a device that signs wrongly, and a record past the limit.
	if _, err := Open(signed); err != nil {
		return nil, fmt.Errorf("the new record would not verify: %w", err)
	}
	return signed, nil
}

func signJSON(document strictjson.Value, signer *keys.Signer) ([]byte, error) {
	canonical, err := jcs.Transform(document.Bytes())
	if err != nil {
		return nil, err
	}
	signature, err := signer.Sign(canonical)
	if err != nil {
		return nil, err
	}
	return document.With("signature", strictjson.Quote(b64.Encode(signature))).Indented(), nil
}

func encode(claims Claims) (strictjson.Value, error) {
	if claims.Profile != V01 {
		return strictjson.Marshal(claims)
	}
	// The v0.1 reference page allows less than the v0.1 schema. We read what
	// either allows, and write what the page does.
	if mode := claims.Policy.EnforcementMode; mode == Advisory || mode == Declared {
		return strictjson.Value{}, fmt.Errorf("profile v0.1 has only the modes enforce and silent; use profile v0.2 for %q", mode)
	}
	if claims.Model.Version == "" {
		return strictjson.Value{}, errors.New("profile v0.1 needs the model's version, as in PROVIDER/ID@VERSION")
	}
	switch claims.Runtime.Platform {
	case platform.TPM:
		claims.Runtime.Platform = tpmV01
	case platform.AzureSEVSNP:
		claims.Runtime.Platform = platform.SEVSNP
	default:
	}
	document, err := strictjson.Marshal(claims)
	return document.With("transparency", strictjson.Quote(claims.Transparency)), err
}
