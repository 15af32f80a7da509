package verifycli

import "github.com/spf13/cobra"

func (a *app) openTrustCommands() []*cobra.Command { return nil }
