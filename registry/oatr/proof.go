package oatr

import (
	"errors"
	"strings"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// The parts of an ownership proof.
const (
	proofBegin     = "-----BEGIN OATR KEY OWNERSHIP PROOF-----"
	proofMessage   = "Canonical-Message:"
	proofSignature = "Signature:"
	proofEnd       = "-----END OATR KEY OWNERSHIP PROOF-----"
	proofPrefix    = "oatr-proof-v1:"
)

// Proof returns the proof of key ownership that goes with a new entry.
func (s Signer) Proof() ([]byte, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	message := proofPrefix + s.IssuerID
	signature, err := s.Key.Sign([]byte(message))
	if err != nil {
		return nil, err
	}
	lines := []string{proofBegin, proofMessage + " " + message, proofSignature + " " + b64.Encode(signature), proofEnd, ""}
	return []byte(strings.Join(lines, "\n")), nil
}

// JudgeProof says whether an active key of the entry, given as JSON, made the
// proof. That shows who holds the key, and nothing about the entry's other claims.
func JudgeProof(proof, entry []byte) result.Result {
	check := result.Concluded(CheckSignature, verifyProof(proof, entry), "an active key of the entry made it")
	return conclude(KindProof, []result.Check{check}, "The holder of a key in this entry claims its issuer id.")
}

func verifyProof(proof, entryJSON []byte) error {
	entry, issuer, err := parseEntry(entryJSON)
	if err != nil {
		return input.Named("the entry", err)
	}
	message, signature, err := parseProof(proof)
	if err != nil {
		return result.Refuse(CodeProofInvalid, "%w", err)
	}
	if want := proofPrefix + entry.Get("issuer_id").Text(); message != want {
		return result.Refuse(CodeProofInvalid, "found the message %s, want %s", text.Quote(message), text.Quote(want))
	}
	for _, key := range issuer.keys {
		if key.status == Active && key.public.Verify([]byte(message), signature) == nil {
			return nil
		}
	}
	return result.Refuse(CodeProofInvalid, "no active key of the entry made the signature")
}

func parseProof(data []byte) (message string, signature []byte, err error) {
	if data, err = input.Text(data); err != nil {
		return "", nil, err
	}
	_, rest, _ := strings.Cut(string(data), proofBegin)
	body, _, ended := strings.Cut(rest, proofEnd)
	words := strings.Fields(body)
	if !ended || len(words) != 4 || words[0] != proofMessage || words[2] != proofSignature {
		return "", nil, errors.New("want a Canonical-Message line and a Signature line between " + proofBegin + " and its END line")
	}
	signature, err = b64.Decode(words[3])
	return words[1], signature, input.Named("the signature", err)
}
