package oatr

import (
	"encoding/base64"
	"time"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

const schemaVersion = "1.0.0"

// An edition says who signed one of the registry's files, and for what time.
type edition struct {
	file               string
	root               rootKey
	generated, expires time.Time
}

// open checks all about a signed file that does not depend on the time. content
// lists the members that set this kind of file apart, so that neither kind
// passes for the other.
func (e *edition) open(data []byte, roots RootKeys, content ...shape.Member) (strictjson.Value, error) {
	document, err := parseSigned(data, content)
	if err != nil {
		return document, result.Refuse(CodeRegistryMalformed, "%w", err)
	}
	// Each look-up walks past the lists, so take the small members out once.
	head := map[string]strictjson.Value{}
	for name, value := range document.Members() {
		head[name.Text()] = value
	}
	if err := e.verify(document, head["signature"], roots); err != nil {
		return document, err
	}
	if id := head["registry_id"]; id.Exists() && !id.Is(roots.registryID) {
		return document, result.Refuse(CodeRegistryMismatch, "it belongs to the registry %s, and your root keys to %s",
			text.Quote(id.Text()), text.Quote(roots.registryID))
	}
	e.generated, e.expires = timeOf(head["generated_at"]), timeOf(head["expires_at"])
	switch window := e.expires.Sub(e.generated); {
	case window <= 0:
		return document, result.Refuse(CodeRegistryMalformed, "its expires_at is not after its generated_at")
	case window > MaxWindow:
		return document, result.Refuse(CodeWindowTooLong, "it claims to stay current until %s, and 24 hours is the most", stamp(e.expires))
	}
	return document, nil
}

func parseSigned(data []byte, content []shape.Member) (strictjson.Value, error) {
	if len(data) > limits.OATRFile {
		return strictjson.Value{}, &limits.SizeError{Limit: limits.OATRFile}
	}
	document, err := strictjson.ParseLarge(data, limits.OATRMembers, limits.OATREntry)
	if err != nil {
		return document, err
	}
	return document, shape.Open(append(content,
		shape.Required("schema_version", versionRule()),
		shape.Required("generated_at", shape.Time),
		shape.Required("expires_at", shape.Time),
		shape.Required("signature", shape.Open(
			shape.Required("algorithm", shape.Enum(algorithmEd25519)),
			shape.Required("kid", shape.NonEmpty),
			shape.Required("value", shape.Match("a signature in base64url or base64", func(s string) bool { return len(decodeSignature(s)) > 0 })),
		)),
	)...)(document)
}

func (e *edition) verify(document, signature strictjson.Value, roots RootKeys) (err error) {
	if e.root, err = roots.find(signature.Get("kid").Text()); err != nil {
		return err
	}
	signed, err := document.CanonicalLarge("signature", limits.OATRFile)
	if err != nil {
		return result.Refuse(CodeRegistryMalformed, "%w", err)
	}
	if err := e.root.public.Verify(signed, decodeSignature(signature.Get("value").Text())); err != nil {
		return result.Refuse(CodeRegistrySignature, "%w; the file was changed, or another key signed it", err)
	}
	return nil
}

// decodeSignature reads base64url, which the registry writes, and base64, which
// its specification asks for. It returns nil for anything else.
func decodeSignature(s string) []byte {
	raw, err := b64.Decode(s)
	if err != nil {
		if raw, err = base64.StdEncoding.Strict().DecodeString(s); err != nil {
			return nil
		}
	}
	return raw
}

// timeOf reads a value that shape.Time has accepted.
func timeOf(v strictjson.Value) time.Time {
	t, _ := time.Parse(time.RFC3339, v.Text())
	return t
}

// inForce returns nil if the file may be believed, apart from its age.
func (e *edition) inForce(now time.Time) error {
	err := e.root.inForce(now)
	if err == nil && ahead(e.generated, now) {
		err = result.Refuse(CodeRegistryFuture, "dated %s, which is yet to come at %s; check the clock", stamp(e.generated), stamp(now))
	}
	return input.Named(e.file, err)
}

func (e *edition) fresh(now time.Time) error {
	if now.After(e.expires) {
		return result.Refuse(CodeRegistryStale, "%s: genuine, but stale since %s; get a newer copy", e.file, stamp(e.expires))
	}
	return nil
}
