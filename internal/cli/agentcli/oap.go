package agentcli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/agent/oapgate"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/yamlfile"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oap"
)

// oapSettings is the config file's oap key.
type oapSettings struct {
	SigningKey string                     `yaml:"signing_key"`
	KeyID      string                     `yaml:"kid"`
	State      string                     `yaml:"state"`
	Tools      map[string]oapToolSettings `yaml:"tools"`
}

type oapToolSettings struct {
	Pack     string `yaml:"pack"`
	Passport string `yaml:"passport"`
}

// addGate adds a gate to config, unless the settings are nil. Paths are
// relative to dir.
func (s *oapSettings) addGate(_ context.Context, cmd *cobra.Command, dir string, config *agent.SessionConfig) error {
	if s == nil {
		return nil
	}
	if s.SigningKey == "" || s.KeyID == "" || s.State == "" || len(s.Tools) == 0 {
		return errors.New(`give each of "signing_key", "kid", "state" and "tools"`)
	}
	tools := map[string]oapgate.Tool{}
	for _, name := range slices.Sorted(maps.Keys(s.Tools)) {
		tool, err := s.Tools[name].load(cmd, dir)
		if err != nil {
			return input.Named("tools: "+name, err)
		}
		tools[name] = tool
	}
	decider, err := s.decider(dir, oap.DefaultLifetime)
	if err != nil {
		return err
	}
	gate, err := oapgate.New(decider, tools)
	if err != nil {
		return err
	}
	gate.AddTo(config)
	// No list of the server's tools is at hand, so show a misspelt name this way.
	note(cmd, "these tools need an OAP decision: %q", slices.Sorted(maps.Keys(tools)))
	return nil
}

// load finds a bad passport at start, and not at the first call.
func (t oapToolSettings) load(cmd *cobra.Command, dir string) (oapgate.Tool, error) {
	if t.Pack == "" || t.Passport == "" {
		return oapgate.Tool{}, errors.New(`give both "pack" and "passport"`)
	}
	path := yamlfile.Resolve(dir, t.Passport)
	passport, err := oap.LoadPassport(path)
	if err != nil {
		return oapgate.Tool{}, err
	}
	if failure, failed := oap.CheckPassport(passport.Bytes(), oap.PassportDemands{}, time.Now()).Failure(); failed {
		note(cmd, "warning: %s: %s", path, failure.Detail)
	}
	return oapgate.Tool{Pack: t.Pack, Passport: oapgate.File(path)}, nil
}

func (s *oapSettings) decider(dir string, lifetime time.Duration) (*oap.Decider, error) {
	signer, err := keys.LoadSigner(yamlfile.Resolve(dir, s.SigningKey))
	if err != nil {
		return nil, err
	}
	state, err := oap.OpenState(yamlfile.Resolve(dir, s.State))
	if err != nil {
		return nil, fmt.Errorf("opening the state: %w", err)
	}
	return oap.NewDecider(oap.Config{Signer: signer, KeyID: s.KeyID, State: state, Lifetime: lifetime})
}
