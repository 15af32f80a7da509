// Command trace-verify tells an auditor, offline, what a TRACE record proves.
package main

import (
	"os"

	"github.com/trace-attest/trace/internal/cli/verifycli"
)

func main() { os.Exit(verifycli.Main()) }
