package cli

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
)

// ReadOAPDocument reads a file, or standard input for "-". It stops one byte
// past the limit, so that too much input gets a verdict like any bad input.
func ReadOAPDocument(cmd *cobra.Command, path string) ([]byte, error) {
	source := cmd.InOrStdin()
	if path != "-" {
		file, err := input.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		source = file
	}
	data, err := io.ReadAll(io.LimitReader(source, limits.OAPDocument+1))
	return data, input.Named(path, err)
}
