package record

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"

	"github.com/fxamacker/cbor/v2"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/result"
)

// The registered CWT and EAT labels. All other claims keep their names.
const labelIAT, labelCNF, labelProfile uint64 = 6, 8, 265

// cborConfirmation is cnf as RFC 8747 has it.
type cborConfirmation struct {
	Key cborKey `cbor:"1,keyasint"`
}

// cborKey is a COSE_Key (RFC 9053, section 7).
type cborKey struct {
	Type    int    `cbor:"1,keyasint"`
	Curve   int    `cbor:"-1,keyasint"`
	X       []byte `cbor:"-2,keyasint"`
	Y       []byte `cbor:"-3,keyasint,omitempty"`
	Private []byte `cbor:"-4,keyasint,omitempty"`
}

const (
	typeOKP, typeEC2                   = 1, 2
	curveP256, curveP384, curveEd25519 = 1, 2, 6
)

func claimsToCBOR(document strictjson.Value, key keys.Public) ([]byte, error) {
	claims := map[any]any{labelCNF: cborConfirmation{keyToCBOR(key)}}
	for name, value := range document.Without("cnf").Members() {
		var label any = name.Text()
		switch label {
		case "iat":
			label = labelIAT
		case "eat_profile":
			label = labelProfile
		}
		claims[label] = toCBOR(value)
	}
	mode, err := cbor.CoreDetEncOptions().EncMode()
	if err != nil {
		return nil, err
	}
	return mode.Marshal(claims)
}

// toCBOR maps the JSON types that claims use. Any other becomes null, which
// no profile allows.
func toCBOR(v strictjson.Value) any {
	switch v.Kind() {
	case strictjson.Object:
		members := map[string]any{}
		for name, value := range v.Members() {
			members[name.Text()] = toCBOR(value)
		}
		return members
	case strictjson.Array:
		elements := []any{}
		for _, element := range v.Elements() {
			elements = append(elements, toCBOR(element))
		}
		return elements
	case strictjson.String:
		return v.Text()
	default:
		if n, whole := v.Int(); whole {
			return n
		}
		return nil
	}
}

// claimsFromCBOR returns the payload's claims as JSON, and the key among them.
func claimsFromCBOR(payload []byte) (strictjson.Value, keys.Public, error) {
	claims, confirmation, err := decodeClaims(payload)
	if err != nil {
		return strictjson.Value{}, keys.Public{}, fmt.Errorf("the COSE payload is not a map of claims: %w", err)
	}
	key, err := confirmation.Key.public()
	if err != nil {
		return strictjson.Value{}, key, result.Refuse(CodeKeyInvalid, "in cnf (8): %w", err)
	}
	claims["cnf"] = Confirmation{key}
	document, err := strictjson.Marshal(claims)
	if err == nil {
		document, err = document.Canonicalized()
	}
	if err != nil {
		return document, key, fmt.Errorf("the COSE payload has no JSON form: %w", err)
	}
	// One comparison rules out byte strings, tags, claims given under both
	// label and name, and all else that the JSON form would not show.
	if again, err := claimsToCBOR(document, key); err != nil || !bytes.Equal(again, payload) {
		return document, key, errors.New("the COSE payload is not deterministic CBOR of text, integers, arrays and maps, with the labels 6, 8 and 265")
	}
	return document, key, nil
}

func decodeClaims(payload []byte) (claims map[string]any, confirmation cborConfirmation, err error) {
	const longestList = 1024
	mode, err := cbor.DecOptions{
		DupMapKey:        cbor.DupMapKeyEnforcedAPF,
		MaxNestedLevels:  limits.Depth,
		MaxArrayElements: longestList,
		MaxMapPairs:      longestList,
		DefaultMapType:   reflect.TypeFor[map[string]any](),
	}.DecMode()
	var labelled map[any]cbor.RawMessage
	if err == nil {
		err = mode.Unmarshal(payload, &labelled)
	}
	claims = map[string]any{}
	for label, raw := range labelled {
		var value any
		switch label {
		case labelCNF:
			err = errors.Join(err, mode.Unmarshal(raw, &confirmation))
			continue
		case labelIAT:
			label = "iat"
		case labelProfile:
			label = "eat_profile"
		}
		err = errors.Join(err, mode.Unmarshal(raw, &value))
		claims[fmt.Sprint(label)] = value
	}
	return claims, confirmation, err
}

func keyToCBOR(key keys.Public) cborKey {
	raw := key.Raw()
	switch key.Algorithm() {
	case keys.ES256:
		return cborKey{Type: typeEC2, Curve: curveP256, X: raw[1:33], Y: raw[33:]}
	case keys.ES384:
		return cborKey{Type: typeEC2, Curve: curveP384, X: raw[1:49], Y: raw[49:]}
	default:
		return cborKey{Type: typeOKP, Curve: curveEd25519, X: raw}
	}
}

func (k cborKey) public() (keys.Public, error) {
	point := append(append([]byte{4}, k.X...), k.Y...)
	switch {
	case k.Private != nil:
		return keys.Public{}, errors.New("the parameter d (-4) is private key material; treat the key as leaked")
	case k.Type == typeOKP && k.Curve == curveEd25519:
		return keys.FromRaw(keys.EdDSA, k.X)
	case k.Type == typeEC2 && k.Curve == curveP256:
		return keys.FromRaw(keys.ES256, point)
	case k.Type == typeEC2 && k.Curve == curveP384:
		return keys.FromRaw(keys.ES384, point)
	}
	return keys.Public{}, errors.New("found no COSE_Key of Ed25519, P-256 or P-384")
}
