package mcp

import (
	"errors"
	"os"
	"os/exec"
	"runtime"
	"sync/atomic"
	"time"
)

// A process is a running server, in a process group of its own.
type process struct {
	cmd     *exec.Cmd
	in, out *os.File
	exited  chan struct{}
	err     error // set before exited is closed
	stopped atomic.Bool
}

func startServer(cmd *exec.Cmd) (*process, error) {
	p := &process{cmd: cmd, exited: make(chan struct{})}
	stdin, in, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer stdin.Close()
	out, stdout, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	defer stdout.Close()
	p.in, p.out, cmd.Stdin, cmd.Stdout, cmd.WaitDelay = in, out, stdin, stdout, killDelay
	isolate(cmd)
	started := make(chan error)
	go func() {
		// Linux signals the child when the thread that started it ends.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		if started <- err; err == nil {
			p.err = cmd.Wait()
			close(p.exited)
		}
	}()
	if err := <-started; err != nil {
		return nil, errors.Join(err, in.Close(), out.Close())
	}
	return p, nil
}

func (p *process) stop() {
	_ = p.in.Close()
	terminateGroup(p.cmd.Process)
	waitBriefly(p.exited)
	killGroup(p.cmd.Process)
	<-p.exited
	p.stopped.Store(true)
	_ = p.out.SetReadDeadline(time.Now().Add(killDelay))
}

// Read reads the server's output. A child that left the process group may hold
// the pipe open, so once the server has been stopped, silence counts as the end.
func (p *process) Read(data []byte) (int, error) {
	if p.stopped.Load() {
		_ = p.out.SetReadDeadline(time.Now().Add(killDelay))
	}
	return p.out.Read(data)
}
