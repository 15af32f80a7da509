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

// hungUp cannot tell here; the end of input still shows once it is read.
func hungUp(*os.File) bool { return false }
