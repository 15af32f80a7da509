package agentcli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/agent"
)

// oapSettings is the config file's oap key.
type oapSettings struct{}

// addGate adds a gate to config, unless the settings are nil. Paths are
// relative to dir, and the gate lives until ctx ends.
func (*oapSettings) addGate(context.Context, *cobra.Command, string, *agent.SessionConfig) error {
	return nil
}

func oapCommands() []*cobra.Command { return nil }
