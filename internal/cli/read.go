package cli

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/input"
)

// ReadToJudge reads a file, or standard input for "-". It stops one byte past
// the limit, so that too much input gets a verdict like any other bad input.
func ReadToJudge(cmd *cobra.Command, path string, limit int64) ([]byte, error) {
	source := cmd.InOrStdin()
	if path != "-" {
		file, err := input.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		source = file
	}
	data, err := io.ReadAll(io.LimitReader(source, limit+1))
	return data, input.Named(path, err)
}
