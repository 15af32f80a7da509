// Command trace-agent runs beside an AI agent, enforces its policy and signs a TRACE record.
package main

import (
	"os"

	"github.com/trace-attest/trace/internal/cli/agentcli"
)

func main() { os.Exit(agentcli.Main()) }
