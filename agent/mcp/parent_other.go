//go:build unix && !linux

package mcp

import "syscall"

// dieWithParent has no means here. The server still sees its input end.
func dieWithParent(*syscall.SysProcAttr) {}
