package record

import (
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/result"
)

// tpmV01 is how the v0.1 reference page spells platform.TPM.
const tpmV01 platform.Name = "tpm-2.0"

// The specification's floor for times, and the end of the year 9999.
const earliest, latest = 1_700_000_000, 253_402_300_799

// schemas is built once and never changed.
var schemas = sync.OnceValue(func() map[Profile]schema {
	return map[Profile]schema{V01: schemaOf(V01), V02: schemaOf(V02), V03Draft: schemaOf(V03Draft)}
})

// A schema has the rules for a plain record, and for the part of one that a
// cMCP envelope holds.
type schema struct{ plain, cmcp shape.Rule }

// validate checks claims, without their signature, under their own profile.
func validate(claims strictjson.Value, format Format) error {
	uri := claims.Get("eat_profile").Text()
	profile, err := ParseProfile(uri)
	if err != nil || uri != profile.URI() {
		return result.Refuse(CodeProfileUnknown, "at /eat_profile: found %s, want the URI of TRACE v0.1, v0.2 or v0.3-draft", text.Quote(uri))
	}
	rule := schemas()[profile].plain
	if format == CMCP {
		rule = schemas()[profile].cmcp
	}
	if err := rule(claims); err != nil {
		return result.Refuse(CodeSchema, "%w (profile %s)", err, profile)
	}
	return nil
}

func schemaOf(p Profile) schema {
	// since adds members that v0.1 lacks.
	since := func(members ...shape.Member) []shape.Member {
		if p == V01 {
			return nil
		}
		return members
	}
	closed := func(later []shape.Member, members ...shape.Member) shape.Rule {
		return shape.Closed(append(members, later...)...)
	}
	depth := shape.Enum("surface", "builder", "transitive")
	transcript := []shape.Member{
		shape.Required("hash", shape.Digest),
		shape.Optional("call_count", shape.Int(0, shape.NoMaximum)),
		shape.Optional("transcript_uri", shape.URI),
	}
	common := []shape.Member{
		shape.Required("eat_profile", shape.String),
		shape.Required("iat", shape.Int(earliest, latest)),
		shape.Required("subject", shape.Match("a SPIFFE ID (spiffe://domain/path) or a DID (did:method:id)", isSubject)),
		shape.Required("policy", policyRule(p)),
		shape.Required("data_class", shape.String),
		shape.Required("cnf", shape.Closed(shape.Required("jwk", jwkRule()))),
	}
	plain := slices.Concat(common, since(shape.Optional("origin", originRule()), shape.Optional("references", referencesRule())), []shape.Member{
		shape.Required("runtime", shape.Closed(runtimeMembers(p)...)),
		shape.Required("model", shape.Closed(
			shape.Required("provider", shape.String),
			shape.Required("model_id", shape.String),
			shape.Optional("version", shape.String),
			shape.Optional("weights_digest", shape.Digest),
			shape.Optional("aibom_uri", shape.URI),
		)),
		shape.Optional("tool_transcript", shape.Closed(transcript...)),
		shape.Optional("delegation", shape.Closed(
			shape.Required("parent_record_hash", shape.Digest),
			shape.Required("credential_id", shape.NonEmpty),
		)),
		shape.Required("build_provenance", closed(since(shape.Optional("provenance_depth", depth)),
			shape.Required("slsa_level", shape.Int(0, 3)),
			shape.Optional("builder", shape.String),
			shape.Required("digest", shape.Digest),
			shape.Optional("provenance_uri", shape.URI),
		)),
		shape.Required("appraisal", closed(since(shape.Optional("provenance_depth_verified", depth)),
			shape.Required("status", shape.Enum(result.Affirming, result.Warning, result.Contraindicated, result.None)),
			shape.Required("verifier", shape.URI),
			shape.Optional("policy_ref", shape.URI),
			shape.Optional("timestamp", shape.Int(-latest, latest)),
		)),
		transparencyMember(p),
	})
	cmcp := append(slices.Clip(common),
		shape.Required("runtime", shape.Open(runtimeMembers(p)...)),
		shape.Required("tool_transcript", shape.Open(transcript...)))
	return schema{shape.Closed(plain...), shape.Closed(cmcp...)}
}

func runtimeMembers(p Profile) []shape.Member {
	platforms := []platform.Name{
		platform.SEVSNP, platform.TDX, platform.AzureSEVSNP, platform.TPM, platform.Software,
		"nvidia-h100", "nvidia-blackwell", "aws-nitro", "arm-cca", "google-confidential-space",
	}
	if p == V01 {
		platforms = append(platforms, tpmV01)
	}
	members := []shape.Member{
		shape.Required("platform", shape.Enum(platforms...)),
		shape.Required("measurement", shape.Digest),
		shape.Optional("rim_uri", shape.URI),
		shape.Optional("nonce", shape.String),
		shape.Optional("firmware_version", shape.String),
	}
	if p == V03Draft {
		members = append(members, shape.Optional("evidence", evidenceRule()))
	}
	return members
}

func evidenceRule() shape.Rule {
	members := shape.Closed(
		shape.Required("format", shape.NonEmpty), // an unknown format is unreadable evidence, not a bad record
		shape.Optional("quote", shape.NonEmpty),
		shape.Optional("quote_digest", shape.Digest),
		shape.Optional("quote_uri", shape.URI),
		shape.Optional("collateral", shape.Enum("embedded", "required")),
		shape.Optional("collateral_uri", shape.URI),
		shape.Optional("binds", shape.String),
	)
	return func(v strictjson.Value) error {
		if err := members(v); err != nil {
			return err
		}
		if v.Get("quote").Exists() == v.Get("quote_digest").Exists() {
			return errors.New(`want either "quote" or "quote_digest"`)
		}
		return nil
	}
}

func policyRule(p Profile) shape.Rule {
	modes := []Mode{Enforce, Advisory, Silent}
	if p != V01 {
		modes = append(modes, Declared)
	}
	return shape.Closed(
		shape.Required("bundle_hash", shape.Digest),
		shape.Required("enforcement_mode", shape.Enum(modes...)),
		shape.Optional("version", shape.String),
		shape.Optional("policy_uri", shape.URI),
	)
}

// jwkRule leaves the key itself to package keys, which has read it by now.
func jwkRule() shape.Rule {
	return shape.Open(
		shape.Required("kty", shape.String),
		shape.Required("crv", shape.String),
		shape.Required("x", shape.String),
		shape.Optional("y", shape.String),
		shape.Optional("kid", shape.String),
	)
}

func originRule() shape.Rule {
	return shape.Closed(
		shape.Required("kind", shape.Enum("self", "third-party-control-plane", "log-import")),
		shape.Required("producer", shape.NonEmpty),
		shape.Optional("source_event_id", shape.NonEmpty),
		shape.Optional("ingested_at", shape.Int(earliest, latest)),
	)
}

func referencesRule() shape.Rule {
	return shape.List(shape.Closed(
		shape.Required("rel", shape.NonEmpty),
		shape.Required("id", shape.NonEmpty),
		shape.Required("resolver", shape.NonEmpty),
		shape.Optional("retention", shape.String),
		shape.Optional("digest", shape.Digest),
	))
}

// transparencyMember is "" in an unanchored v0.1 record, and absent later on.
func transparencyMember(p Profile) shape.Member {
	if p != V01 {
		return shape.Optional("transparency", shape.URI)
	}
	return shape.Required("transparency", func(v strictjson.Value) error {
		if v.Is("") {
			return nil
		}
		return shape.URI(v)
	})
}

func (c *Claims) checkOrigin() error {
	if c.Origin != nil && c.Origin.Kind != "self" && c.Runtime.Platform != platform.Software {
		return result.Refuse(CodeSchema, "at /origin/kind: a record assembled by another party must have the platform software-only")
	}
	return nil
}

func isSubject(s string) bool {
	if rest, ok := strings.CutPrefix(s, "spiffe://"); ok {
		domain, path, _ := strings.Cut(rest, "/")
		return domain != "" && path != ""
	}
	rest, ok := strings.CutPrefix(s, "did:")
	method, id, _ := strings.Cut(rest, ":")
	return ok && method != "" && id != ""
}
