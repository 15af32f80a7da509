// Package ledgertest signs the records and revocations that tests anchor and revoke.
package ledgertest

import (
	"time"

	"github.com/trace-attest/trace/anchor"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/record"
)

// Claims returns those of a software run, whose artifact is the word "workload".
func Claims(at time.Time) record.Claims {
	return record.Claims{
		Profile:         record.V02,
		IssuedAt:        at.Unix(),
		Subject:         "spiffe://example.org/agent",
		Model:           record.Model{Provider: "example", ID: "model"},
		Runtime:         record.Runtime{Platform: platform.Software, Measurement: digest.FromSum(make([]byte, 32))},
		Policy:          record.Policy{BundleHash: digest.Of([]byte("policy")), EnforcementMode: record.Enforce},
		DataClass:       "internal",
		BuildProvenance: record.BuildProvenance{Builder: "ci", Digest: digest.Of([]byte("workload"))},
		Appraisal:       record.Appraisal{Status: "none", Verifier: "urn:example:none"},
	}
}

// Sign returns an opened record of the claims.
func Sign(t testkit.T, claims record.Claims, signer *keys.Signer, format record.Format) *record.Record {
	t.Helper()
	signed, err := record.Sign(claims, signer, format)
	testkit.Check(t, err)
	opened, err := record.Open(signed)
	testkit.Check(t, err)
	return opened
}

// Bundle returns a bundle of statements that is valid for a week.
func Bundle(t testkit.T, logID string, authority *keys.Signer, at time.Time, statements ...[]byte) []byte {
	t.Helper()
	bundler := anchor.NewBundler(logID, authority)
	for _, statement := range statements {
		testkit.Check(t, bundler.Add(statement))
	}
	signed, err := bundler.Sign(at, at.AddDate(0, 0, 7))
	testkit.Check(t, err)
	return signed
}

// SignRevocation signs an edited statement or bundle with an Ed25519 key.
func SignRevocation(t testkit.T, document []byte, signer *keys.Signer) []byte {
	t.Helper()
	unsigned := testkit.JSON(t, string(document)).Without("sig")
	return unsigned.With("sig", testkit.JSON(t, `{"alg":"ed25519"}`).With("value", Signature(t, unsigned, signer))).Bytes()
}

// Signature returns the signature over a document's RFC 8785 form, as a JSON string.
func Signature(t testkit.T, document strictjson.Value, signer *keys.Signer) strictjson.Value {
	t.Helper()
	canonical, err := document.Canonical()
	testkit.Check(t, err)
	signature, err := signer.Sign(canonical)
	testkit.Check(t, err)
	return strictjson.Quote(b64.Encode(signature))
}
