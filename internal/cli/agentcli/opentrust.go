package agentcli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/agent"
)

// openTrustSettings is the config file's opentrust key.
type openTrustSettings struct{}

// addGate adds a gate to config, unless the settings are nil. Paths are
// relative to dir, and the gate lives until ctx ends.
func (*openTrustSettings) addGate(context.Context, *cobra.Command, string, *agent.SessionConfig) error {
	return nil
}
