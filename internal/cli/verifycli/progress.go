package verifycli

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/trace-attest/trace/internal/batch"
	"github.com/trace-attest/trace/internal/cli"
)

const (
	progressDelay = 200 * time.Millisecond
	progressWidth = 30
)

// A progress is a bar on a terminal. A run that ends quickly never shows it.
type progress struct {
	out     io.Writer // nil if there is no terminal
	paths   []string
	due     time.Time
	started bool
	total   atomic.Int64 // 0 until it is known
}

// newProgress shows nothing if results are scrolling by on a terminal.
func newProgress(cmd *cobra.Command, paths []string, streaming bool) *progress {
	p := &progress{paths: paths, due: time.Now().Add(progressDelay)}
	if cli.IsTerminal(cmd.ErrOrStderr()) && (!streaming || !cli.IsTerminal(cmd.OutOrStdout())) {
		p.out = cmd.ErrOrStderr()
	}
	return p
}

func (p *progress) show(done int) {
	if p.out == nil || time.Now().Before(p.due) {
		return
	}
	if !p.started {
		p.started = true
		go p.count()
	}
	p.due = time.Now().Add(progressDelay)
	line := fmt.Sprintf("%d verified", done)
	if total := int(p.total.Load()); total >= done {
		filled := progressWidth * done / total
		line = fmt.Sprintf("[%s%s] %d of %d", strings.Repeat("#", filled), strings.Repeat("-", progressWidth-filled), done, total)
	}
	fmt.Fprintf(p.out, "\r%s", line)
}

// count finds the total, unless some input can be read only once.
func (p *progress) count() {
	if !slices.Equal(batch.Rereadable(p.paths), p.paths) {
		return
	}
	var total int64
	for item := range batch.Walk(p.paths, nil) {
		if item.Note == "" {
			total++
		}
	}
	p.total.Store(total)
}

func (p *progress) clear() {
	if p.started {
		fmt.Fprintf(p.out, "\r%*s\r", 2*progressWidth, "")
	}
}
