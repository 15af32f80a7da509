package agentcli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/agent/opentrustgate"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/opentrustfiles"
	"github.com/trace-attest/trace/internal/yamlfile"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

const (
	// openTrustStateFolder is the default of state, below the out folder.
	openTrustStateFolder = ".opentrust"
	// listFileRefresh is the default of refresh for a list on the disk.
	listFileRefresh = 10 * time.Second
)

// openTrustSettings is the config file's opentrust key.
type openTrustSettings struct {
	opentrustfiles.Settings `yaml:",inline"`

	Passport     *string       `yaml:"passport"`
	Dependencies []string      `yaml:"dependencies"`
	Tool         *string       `yaml:"tool"`
	Registry     *string       `yaml:"registry"`
	State        *string       `yaml:"state"`
	Refresh      time.Duration `yaml:"refresh"`
}

// addGate adds a gate to config, unless the settings are nil. Paths are
// relative to dir, and the gate lives until ctx ends.
func (s *openTrustSettings) addGate(ctx context.Context, cmd *cobra.Command, dir string, config *agent.SessionConfig) error {
	if s == nil {
		return nil
	}
	gateConfig, err := s.gateConfig(ctx, dir, config.Dir)
	if err != nil {
		return openTrustRefusal(err)
	}
	gateConfig.OnChange = func(denial error) {
		if denial == nil {
			note(cmd, "opentrust: calls are admitted again")
		} else {
			note(cmd, "opentrust: denying calls: %v", openTrustRefusal(denial))
		}
	}
	gate, err := opentrustgate.New(ctx, gateConfig)
	if err != nil {
		return openTrustRefusal(err)
	}
	gate.AddTo(config)
	noteOpenTrust(cmd, gate.Tool(), gateConfig.Rules)
	return nil
}

func (s *openTrustSettings) gateConfig(ctx context.Context, dir, out string) (config opentrustgate.Config, err error) {
	passport, passportErr := opentrustfiles.Path(dir, "passport", s.Passport)
	name, nameErr := opentrustfiles.Text("tool", s.Tool)
	switch err := cmp.Or(passportErr, nameErr); {
	case err != nil:
		return config, err
	case (passport == "") == (name == ""):
		return config, errors.New("give either passport (a file) or tool (a slug to fetch)")
	case name != "" && (s.Registry == nil || s.Dependencies != nil):
		return config, errors.New("tool needs a registry, which also supplies the dependencies")
	}
	loaded, err := s.Load(dir)
	if err != nil {
		return config, err
	}
	config = opentrustgate.Config{Rules: loaded.Rules, Name: name}
	if config.Client, err = s.client(dir, out, loaded); err != nil || name != "" {
		return config, err
	}
	keys, err := config.Client.Keys(ctx)
	if err == nil {
		config.Held, err = s.held(dir, passport, keys, loaded.Variants)
	}
	return config, err
}

func (s *openTrustSettings) client(dir, out string, loaded opentrustfiles.Loaded) (*opentrust.Client, error) {
	registry, registryErr := opentrustfiles.Text("registry", s.Registry)
	state, err := opentrustfiles.Path(dir, "state", s.State)
	if err := cmp.Or(registryErr, err); err != nil {
		return nil, err
	}
	config := opentrust.ClientConfig{URL: registry, Keys: loaded.Keys, ListFile: loaded.ListFile, Refresh: s.Refresh, Variants: loaded.Variants}
	if loaded.ListFile != "" {
		config.Refresh = cmp.Or(s.Refresh, listFileRefresh)
	}
	if registry != "" || loaded.ListFile != "" {
		if config.State, err = opentrust.OpenState(cmp.Or(state, filepath.Join(out, openTrustStateFolder))); err != nil {
			return nil, err
		}
	} else if state != "" || s.Refresh != 0 {
		return nil, errors.New("state and refresh are about the revocation list; add revocations or registry")
	}
	return opentrust.NewClient(config)
}

// held reads the passports on the disk. The tool's is as old as its file.
func (s *openTrustSettings) held(dir, path string, keys *opentrust.KeySet, variants opentrust.Variants) (tool opentrust.Tool, err error) {
	open := func(data []byte) (*opentrust.Passport, error) {
		return opentrust.OpenPassport(data, keys, variants, time.Now())
	}
	if info, err := os.Stat(path); err == nil {
		tool.CachedAt = info.ModTime()
	}
	if tool.Passport, err = input.Load(path, limits.OpenTrustPassport, open); err != nil {
		return tool, err
	}
	for _, path := range s.Dependencies {
		dependency, err := input.Load(yamlfile.Resolve(dir, path), limits.OpenTrustPassport, open)
		if err != nil {
			return tool, input.Named("dependencies", err)
		}
		tool.Dependencies = append(tool.Dependencies, dependency)
	}
	return tool, nil
}

// noteOpenTrust tells the operator what was admitted, and what went unchecked.
func noteOpenTrust(cmd *cobra.Command, tool opentrust.Tool, rules opentrust.Rules) {
	note(cmd, "opentrust: %s is %s", tool.Passport, tool.Status())
	for _, check := range rules.Assess(tool, time.Now()) {
		if check.Result != result.Pass && check.Code != result.NotApplicable {
			note(cmd, "opentrust: %s: %s", check.ID, check.Detail)
		}
	}
	if tool.Outage != nil {
		note(cmd, "opentrust: the registry is out of reach: %v", tool.Outage)
	}
}

// openTrustRefusal shows a refusal's code, and makes it the answer no rather than a misuse.
func openTrustRefusal(err error) error {
	if code := result.CodeOf(err); code != result.Malformed {
		return cli.Failure(fmt.Errorf("%w (%s)", err, code))
	}
	return err
}
