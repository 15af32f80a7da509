//go:build unix

package mcp

import (
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// isolate gives the server a process group, so that what it starts (npx starts
// node) can be stopped with it.
func isolate(cmd *exec.Cmd) {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Setpgid = true
	dieWithParent(cmd.SysProcAttr)
}

// An error from either call means that the group is gone already.
func terminateGroup(p *os.Process) { _ = syscall.Kill(-p.Pid, syscall.SIGTERM) }
func killGroup(p *os.Process)      { _ = syscall.Kill(-p.Pid, syscall.SIGKILL) }

// hungUp reports whether no more will be written to a file, pipe or socket.
func hungUp(file *os.File) (gone bool) {
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		return true
	}
	if raw, err := file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			watched := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
			_, err := unix.Poll(watched, 0)
			gone = err == nil && watched[0].Revents&unix.POLLHUP != 0
		})
	}
	return gone
}
