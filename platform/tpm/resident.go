package tpm

import (
	"bytes"
	"crypto"

	"github.com/google/go-tpm/tpm2"

	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/contain"
	"github.com/trace-attest/trace/platform/internal/tpmquote"
	"github.com/trace-attest/trace/result"
)

// residentKey returns the key that ak certified, if it was made in the TPM and
// cannot leave it. A TPM also certifies keys that were loaded from outside.
func residentKey(certified *platform.CertifiedKey, ak crypto.PublicKey) (keys.Public, error) {
	if certified == nil {
		return keys.Public{}, nil
	}
	attest, _, err := tpmquote.Open(ak, certified.Certification, certified.Signature, tpm2.TPMSTAttestCertify)
	if err != nil {
		return keys.Public{}, err
	}
	area, err := tpmquote.Decode[tpm2.TPMTPublic](certified.Public)
	if err != nil {
		return keys.Public{}, result.Refuse(platform.CodeMalformed, "at /tpm/key/public: %w", err)
	}
	info, _ := attest.Attested.Certify() // Open checked the type
	if area.NameAlg != tpm2.TPMAlgSHA256 && area.NameAlg != tpm2.TPMAlgSHA384 {
		return keys.Public{}, result.Refuse(platform.CodeMalformed, "at /tpm/key/public: the key's name is not made with SHA-256 or SHA-384")
	}
	if name, err := tpm2.ObjectName(area); err != nil || !bytes.Equal(name.Buffer, info.Name.Buffer) {
		return keys.Public{}, result.Refuse(platform.CodeSignatureInvalid, "the key in the evidence is not the one that the TPM certified")
	}
	if is := area.ObjectAttributes; !is.FixedTPM || !is.FixedParent || !is.SensitiveDataOrigin || !is.SignEncrypt {
		return keys.Public{}, nil
	}
	key, err := contain.Parse(func() (keys.Public, error) {
		public, err := tpm2.Pub(*area)
		if err != nil {
			return keys.Public{}, err
		}
		return keys.FromCrypto(public)
	})
	if err != nil {
		return key, result.Refuse(platform.CodeMalformed, "at /tpm/key/public: %w", err)
	}
	return key, nil
}
