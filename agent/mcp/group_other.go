//go:build !unix

package mcp

import (
	"os"
	"os/exec"
)

// Without process groups, only the server itself can be stopped.
func isolate(*exec.Cmd)          {}
func terminateGroup(*os.Process) {}
func killGroup(p *os.Process)    { _ = p.Kill() }
