package agentcli

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/yamlfile"
	"github.com/trace-attest/trace/record"
)

// configVersion is the version of the config file's format.
const configVersion = 1

// settings is the config file. Each plain value is also a flag, whose name has
// hyphens for underscores.
type settings struct {
	Version int `yaml:"version"`

	Subject         string `yaml:"subject"`
	Model           string `yaml:"model"`
	Policy          string `yaml:"policy"`
	DataClass       string `yaml:"data_class"`
	EnforcementMode string `yaml:"enforcement_mode"`
	Platform        string `yaml:"platform"`
	TPM             string `yaml:"tpm"`
	Trust           string `yaml:"trust"`
	Nonce           string `yaml:"nonce"`
	Profile         string `yaml:"profile"`
	Format          string `yaml:"format"`
	Alg             string `yaml:"alg"`
	Out             string `yaml:"out"`

	WeightsDigest      string `yaml:"weights_digest"`
	AIBOMURI           string `yaml:"aibom_uri"`
	RIMURI             string `yaml:"rim_uri"`
	FirmwareVersion    string `yaml:"firmware_version"`
	PolicyVersion      string `yaml:"policy_version"`
	PolicyURI          string `yaml:"policy_uri"`
	TranscriptURI      string `yaml:"transcript_uri"`
	SLSALevel          string `yaml:"slsa_level"`
	Builder            string `yaml:"builder"`
	BuildDigest        string `yaml:"build_digest"`
	ProvenanceURI      string `yaml:"provenance_uri"`
	ProvenanceDepth    string `yaml:"provenance_depth"`
	AppraisalVerifier  string `yaml:"appraisal_verifier"`
	AppraisalPolicyRef string `yaml:"appraisal_policy_ref"`
	Transparency       string `yaml:"transparency"`
	Parent             string `yaml:"parent"`
	CredentialID       string `yaml:"credential_id"`

	Origin     *record.Origin     `yaml:"origin"`
	References []record.Reference `yaml:"references"`

	Session   sessionSettings    `yaml:",inline"`
	OAP       *oapSettings       `yaml:"oap"`
	OpenTrust *openTrustSettings `yaml:"opentrust"`

	configFile string
	// dir is the config file's folder, to which its paths are relative.
	dir string
}

type option struct {
	name, usage string
	value       *string
}

func (s *settings) options() []option {
	return []option{
		{"subject", "the agent's identity: a spiffe:// or did: `URI` (required)", &s.Subject},
		{"model", "the model, as `PROVIDER/ID@VERSION` (required)", &s.Model},
		{"policy", "`PATH` of the Cedar policy file or bundle folder (required)", &s.Policy},
		{"data-class", "`WORD` for the data: public, internal, confidential, restricted, secret, or your own (required)", &s.DataClass},
		{"out", "`DIR` to write to (required)", &s.Out},
		{"enforcement-mode", "`MODE`: enforce or silent; from v0.2 also advisory or declared", &s.EnforcementMode},
		{"platform", "`NAME`: auto, sev-snp, tdx, tpm, azure or software (default auto)", &s.Platform},
		{"tpm", "the TPM: `DEVICE`, unix:PATH or tcp:HOST:PORT", &s.TPM},
		{"trust", "appraise the evidence at start under this trust `FILE`, and stop if it is rejected", &s.Trust},
		{"nonce", "a verifier's `TEXT`, to seal into the evidence", &s.Nonce},
		{"profile", "`PROFILE`: v0.1, v0.2 or v0.3-draft (default v0.1)", &s.Profile},
		{"format", "`FORMAT`: json or cose (default json)", &s.Format},
		{"alg", "`ALG`: EdDSA, ES256 or ES384 (default EdDSA; ES256 in a TPM)", &s.Alg},
		{"weights-digest", "`DIGEST` of the model's weights", &s.WeightsDigest},
		{"aibom-uri", "`URI` of the model's bill of materials", &s.AIBOMURI},
		{"rim-uri", "`URI` of the platform's reference values", &s.RIMURI},
		{"firmware-version", "`TEXT` for the firmware, where the platform reports none", &s.FirmwareVersion},
		{"policy-version", "`TEXT` for the policy's version (default: the manifest's)", &s.PolicyVersion},
		{"policy-uri", "`URI` of the policy", &s.PolicyURI},
		{"transcript-uri", "`URI` at which the transcript is kept", &s.TranscriptURI},
		{"slsa-level", "SLSA level `N` of the build, 0 to 3 (default 0)", &s.SLSALevel},
		{"builder", "`NAME` of the builder", &s.Builder},
		{"build-digest", "`DIGEST` of the built artifact (default: this program's)", &s.BuildDigest},
		{"provenance-uri", "`URI` of the build's provenance", &s.ProvenanceURI},
		{"provenance-depth", "`DEPTH`: surface, builder or transitive (from v0.2)", &s.ProvenanceDepth},
		{"appraisal-verifier", "`URI` of the verifier that is to appraise the record", &s.AppraisalVerifier},
		{"appraisal-policy-ref", "`URI` of that verifier's policy", &s.AppraisalPolicyRef},
		{"transparency", "`URI` of the log entry", &s.Transparency},
		{"parent", "`RECORD` (file, folder or digest) of the agent that delegated this work", &s.Parent},
		{"credential-id", "`ID` of the credential under which it was delegated", &s.CredentialID},
	}
}

func (s *settings) register(set *pflag.FlagSet) {
	set.SortFlags = false
	set.StringVar(&s.configFile, "config", "", "YAML `FILE` with any of these settings; flags win")
	for _, o := range s.options() {
		set.StringVar(o.value, o.name, "", o.usage)
	}
}

// load reads the config file, and puts the flags that were given back on top.
func (s *settings) load(set *pflag.FlagSet) error {
	given := map[*pflag.Flag]string{}
	set.Visit(func(flag *pflag.Flag) { given[flag] = flag.Value.String() })
	if s.configFile != "" {
		if err := s.readConfig(); err != nil {
			return err
		}
	}
	for flag, value := range given {
		if err := flag.Value.Set(value); err != nil {
			return err
		}
	}
	var missing []string
	for _, o := range s.options() {
		if *o.value == "" && strings.HasSuffix(o.usage, "(required)") {
			missing = append(missing, "--"+o.name)
		}
	}
	if missing != nil {
		return fmt.Errorf("missing %s; give each as a flag or in a --config file", strings.Join(missing, ", "))
	}
	return nil
}

func (s *settings) readConfig() error {
	data, err := input.Read(s.configFile, limits.Settings)
	if err != nil {
		return err
	}
	s.Version, s.dir = configVersion, filepath.Dir(s.configFile)
	if err = yamlfile.Decode(data, s); err == nil && s.Version != configVersion {
		err = fmt.Errorf("found version %d, and this program reads version %d; upgrade it", s.Version, configVersion)
	}
	for _, path := range []*string{&s.Policy, &s.Trust, &s.Out, &s.Session.TokenFile} {
		*path = yamlfile.Resolve(s.dir, *path)
	}
	if !strings.HasPrefix(s.Parent, "sha256:") {
		s.Parent = yamlfile.Resolve(s.dir, s.Parent)
	}
	return input.Named(s.configFile, err)
}
