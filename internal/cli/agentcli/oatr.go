package agentcli

import "github.com/spf13/cobra"

func oatrCommands() []*cobra.Command { return nil }
