package platform

import (
	"crypto/sha256"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/keys"
)

// ReportData is the 64 bytes that a guest has the hardware sign.
type ReportData [64]byte

// A Binding is what the hardware is asked to vouch for: that this key was made
// for this subject, under this policy.
type Binding struct {
	Key keys.Public `json:"-"`

	// The fields stand in RFC 8785 order and are all strings, so their plain
	// encoding is the canonical one.
	BundleHash      digest.Digest `json:"bundle_hash"`
	EnforcementMode string        `json:"enforcement_mode"`
	Nonce           string        `json:"nonce,omitempty"`
	Subject         string        `json:"subject"`
}

// ReportData returns the SHA-256 of the raw key, followed by the SHA-256 of
// the other fields in RFC 8785 form.
func (b Binding) ReportData() ReportData {
	// Only invalid UTF-8 fails to encode, and no record holds any.
	sealed, _ := strictjson.Marshal(b)
	keyHalf, policyHalf := sha256.Sum256(b.Key.Raw()), sha256.Sum256(sealed.Bytes())
	return ReportData(append(keyHalf[:], policyHalf[:]...))
}
