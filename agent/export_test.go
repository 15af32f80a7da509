package agent

import "github.com/trace-attest/trace/internal/journal"

// WithDisk returns a config whose journal writes through wrap.
func (c SessionConfig) WithDisk(wrap func(journal.File) journal.File) SessionConfig {
	c.wrapFile = wrap
	return c
}
