package verifycli

import "github.com/spf13/cobra"

func (a *app) oatrCommands() []*cobra.Command { return nil }
