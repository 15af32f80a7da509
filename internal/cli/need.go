package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

// Need returns an error that names each of the flags that was not given.
func Need(cmd *cobra.Command, flags ...string) error {
	var missing []string
	for _, name := range flags {
		if !cmd.Flags().Changed(name) {
			missing = append(missing, "--"+name)
		}
	}
	if missing == nil {
		return nil
	}
	return Usage(cmd, fmt.Errorf("missing %s", strings.Join(missing, ", ")))
}
