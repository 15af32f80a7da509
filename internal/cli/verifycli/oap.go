package verifycli

import "github.com/spf13/cobra"

func (a *app) oapCommands() []*cobra.Command { return nil }
