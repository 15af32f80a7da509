package agent

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// The formats demand a builder and a verifier even where there is none.
const (
	noBuilder  = "unspecified"
	noVerifier = "urn:trace-attest:none"
)

// completeClaims adds what can be measured. It invents nothing: what the user
// left out and no one can measure is an error.
func completeClaims(claims record.Claims, bundle *policy.Bundle) (record.Claims, error) {
	switch {
	case claims.Model.Provider == "" || claims.Model.ID == "":
		return claims, errors.New("the claims name no model")
	case claims.DataClass == "":
		return claims, errors.New("the claims name no data class")
	case claims.Policy.EnforcementMode == "":
		return claims, errors.New("the claims name no enforcement mode")
	}
	claims.Profile = cmp.Or(claims.Profile, record.V01)
	claims.Policy.BundleHash = bundle.Hash()
	claims.Policy.Version = cmp.Or(claims.Policy.Version, bundle.Version())
	claims.Appraisal = record.Appraisal{
		Status:    result.None,
		Verifier:  cmp.Or(claims.Appraisal.Verifier, noVerifier),
		PolicyRef: claims.Appraisal.PolicyRef,
	}
	build := &claims.BuildProvenance
	if build.SLSALevel > 0 && (build.Builder == "" || build.Digest == "") {
		return claims, errors.New("a SLSA level above 0 needs the builder and the digest of what it built")
	}
	if claims.Profile == record.V01 {
		build.Builder = cmp.Or(build.Builder, noBuilder)
	}
	if build.Digest == "" {
		var err error
		if build.Digest, err = ownDigest(); err != nil {
			return claims, fmt.Errorf("cannot hash this program; state the build digest instead: %w", err)
		}
	}
	return claims, nil
}

func ownDigest() (digest.Digest, error) {
	// On Linux this is the running program, even if its file was replaced.
	program, err := os.Open("/proc/self/exe")
	if err != nil {
		var path string
		if path, err = os.Executable(); err == nil {
			program, err = os.Open(path)
		}
	}
	if err != nil {
		return "", err
	}
	defer program.Close()
	return digest.OfReader(program)
}

// claimsFor returns the agent's claims over a transcript.
func (a *Agent) claimsFor(hash digest.Digest, calls int64) record.Claims {
	claims := a.claims
	claims.ToolTranscript = &record.ToolTranscript{Hash: hash, CallCount: &calls}
	if stated := a.config.Claims.ToolTranscript; stated != nil {
		claims.ToolTranscript.URI = stated.URI
	}
	return claims
}
