package oatr_test

import (
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/oatr"
	"github.com/trace-attest/trace/result"
)

func vector(t *testing.T, name string, into any) {
	t.Helper()
	testkit.Check(t, testkit.JSON(t, string(testkit.Vector(t, "oatr", name))).Decode(into))
}

func TestTheSDKsVerdicts(t *testing.T) {
	var file struct {
		At    time.Time `json:"verify_at"`
		Cases []struct {
			Name     string `json:"name"`
			Token    string `json:"token"`
			Audience string `json:"audience"`
			Nonce    string `json:"nonce"`
			Reason   string `json:"sdk_reason"`
		} `json:"cases"`
	}
	vector(t, "generated/tokens.json", &file)
	roots, err := oatr.LoadRootKeys(testkit.VectorPath(t, "oatr/generated/root-keys.json"))
	testkit.Check(t, err)
	registry, err := oatr.Load(testkit.VectorPath(t, "oatr/generated"), roots)
	testkit.Check(t, err)
	codes := map[string]result.Code{
		"":                     result.OK,
		"unknown_issuer":       oatr.CodeIssuerUnknown,
		"suspended_issuer":     oatr.CodeIssuerSuspended,
		"revoked_issuer":       oatr.CodeIssuerRevoked,
		"unknown_key":          oatr.CodeKeyUnknown,
		"revoked_key":          oatr.CodeKeyRevoked,
		"grace_period_expired": oatr.CodeGraceExpired,
		"invalid_signature":    oatr.CodeKeyExpired, // the SDK has no reason of its own for that
		"audience_mismatch":    oatr.CodeAudienceMismatch,
		"expired_attestation":  oatr.CodeTokenExpired,
		"nonce_mismatch":       oatr.CodeNonceMismatch,
	}
	for _, c := range file.Cases {
		t.Run(c.Name, func(t *testing.T) {
			_, err := registry.Verify(c.Token, oatr.Expect{Audience: c.Audience, Nonce: c.Nonce}, file.At)
			testkit.WantCode(t, err, codes[c.Reason])
		})
	}
	if len(file.Cases) != 16 {
		t.Errorf("ran %d cases", len(file.Cases))
	}
}

func TestTheSpecificationsRotationVectors(t *testing.T) {
	var file struct {
		At      time.Time `json:"generated_at"`
		Vectors []struct {
			ID     string           `json:"id"`
			Issuer strictjson.Value `json:"issuer"`
			Tokens []struct {
				Token  string `json:"token"`
				Result string `json:"expected_result"`
			} `json:"attestations"`
		} `json:"vectors"`
	}
	vector(t, "key-rotation-vectors.json", &file)
	ran := 0
	for _, v := range file.Vectors {
		registry := publish(t, file.At, v.Issuer.Bytes())
		for _, c := range v.Tokens {
			ran++
			if _, err := registry.Verify(c.Token, oatr.Expect{Audience: "https://api.example.com"}, file.At); (err == nil) != (c.Result == "pass") {
				t.Errorf("%s: got %v, want %s", v.ID, err, c.Result)
			}
		}
	}
	if ran != 8 {
		t.Errorf("ran %d cases", ran)
	}
}
