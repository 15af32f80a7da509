package report

import (
	"io"
	"strings"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/jwt"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/result"
)

const (
	earProfile = "tag:github.com,2023:veraison/ear"
	// earVersion is the version of the claim that is ours, trace-attest.
	earVersion = 1
	// EAT bounds the length of a nonce in text.
	shortestNonce, longestNonce = 10, 74
)

type earHeader struct {
	Type  string `json:"typ"`
	KeyID string `json:"kid"`
}

type earClaims struct {
	Profile  string `json:"eat_profile"`
	IssuedAt int64  `json:"iat"`
	Nonce    string `json:"eat_nonce,omitzero"`
	Verifier struct {
		Developer string `json:"developer"`
		Build     string `json:"build"`
	} `json:"ear.verifier-id"`
	Submods struct {
		Trace earAppraisal `json:"trace"`
	} `json:"submods"`
}

type earAppraisal struct {
	Status   result.Status `json:"ear.status"`
	Vector   trustVector   `json:"ear.trustworthiness-vector,omitzero"`
	PolicyID string        `json:"ear.appraisal-policy-id,omitzero"`
	Ours     earDetails    `json:"trace-attest"`
}

type earDetails struct {
	Version      int            `json:"version"`
	File         string         `json:"file"`
	RecordDigest digest.Digest  `json:"record_digest,omitzero"`
	FileDigest   digest.Digest  `json:"file_digest,omitzero"`
	TrustDigest  digest.Digest  `json:"trust_digest,omitzero"`
	JudgedAt     int64          `json:"judged_at"`
	Verdict      result.Verdict `json:"verdict"`
	Level        int            `json:"level"`
	Grade        result.Grade   `json:"grade"`
	Code         result.Code    `json:"code,omitzero"`
}

// EAR writes the appraisal of an input as one line: an EAT Attestation Result,
// in a JWT that signer signs.
func EAR(w io.Writer, in appraisal.Input, a appraisal.Appraisal, basis Basis, signer *keys.Signer) error {
	failure, _ := a.Failure()
	details := earDetails{
		Version: earVersion, File: strings.ToValidUTF8(a.File, "\ufffd"), TrustDigest: basis.TrustFile, JudgedAt: basis.At.Unix(),
		Verdict: a.Verdict, Level: a.Level, Grade: a.Grade, Code: failure.Code,
	}
	if a.Record != nil {
		details.RecordDigest = a.Record.Digest()
	} else if in.Record != nil {
		details.FileDigest = digest.Of(in.Record)
	}
	claims := earClaims{Profile: earProfile, IssuedAt: basis.Made.Unix()}
	claims.Verifier.Developer, claims.Verifier.Build = "TRACE Attest", basis.Verifier
	claims.Submods.Trace = earAppraisal{a.Status, vectorOf(a), basis.policyID(), details}
	if n := len(basis.Nonce); shortestNonce <= n && n <= longestNonce {
		claims.Nonce = basis.Nonce
	}
	token, err := jwt.Sign(earHeader{"JWT", signer.Public().String()}, claims, signer)
	if err == nil {
		_, err = io.WriteString(w, token+"\n")
	}
	return err
}

// policyID is the trust file's bare digest only if that file alone decided, so
// that whoever compares it is not misled by a flag that trusted more.
func (b Basis) policyID() string {
	if b.TrustFile == "" || b.Settings == nil {
		return string(b.TrustFile)
	}
	var names []string
	for _, setting := range b.Settings {
		names = append(names, strings.TrimLeft(setting.Name, "-"))
	}
	return string(b.TrustFile) + "?with=" + strings.Join(names, ",")
}
