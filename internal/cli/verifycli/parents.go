package verifycli

import (
	"crypto/sha256"
	"os"
	"sync"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/record"
)

// candidates finds parents among the inputs of the command line. It reads them
// only once a record asks for a parent.
type candidates struct {
	each func(visit func(appraisal.Input) bool)

	mutex sync.Mutex
	names map[recordSum]string
	// wanted holds the parents that the inputs name.
	wanted map[recordSum]bool
	// lines holds parents that have no file of their own to be read again from.
	lines map[string]appraisal.Input
}

type recordSum [sha256.Size]byte

// sumOf cuts a longer hash, which then matches no record.
func sumOf(d digest.Digest) (sum recordSum) {
	copy(sum[:], d.Sum())
	return sum
}

func (c *candidates) find(link digest.Digest) (appraisal.Input, bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.names == nil {
		c.index()
	}
	name, found := c.names[sumOf(link)]
	if !found {
		return appraisal.Input{}, false
	}
	if isFile(name) {
		in, err := appraisal.ReadInput(name)
		return in, err == nil
	}
	if _, kept := c.lines[name]; !kept {
		c.wanted[sumOf(link)] = true // the child may be from standard input
		c.keepLines()
	}
	in, found := c.lines[name]
	return in, found
}

func (c *candidates) index() {
	c.names, c.wanted = map[recordSum]string{}, map[recordSum]bool{}
	c.each(func(in appraisal.Input) bool {
		opened, err := record.Open(in.Record)
		if err != nil {
			return true // no parent; its own result says why
		}
		if sum := sumOf(opened.Digest()); c.names[sum] == "" {
			c.names[sum] = in.Name
		}
		if delegation := opened.Claims.Delegation; delegation != nil {
			c.wanted[sumOf(delegation.ParentRecordHash)] = true
		}
		return true
	})
}

// keepLines fetches all wanted lines in one walk, where a walk for each would
// take time in the square of their number.
func (c *candidates) keepLines() {
	names := map[string]bool{}
	for sum := range c.wanted {
		if name, found := c.names[sum]; found && !isFile(name) {
			names[name] = true
		}
	}
	c.lines = make(map[string]appraisal.Input, len(names))
	c.each(func(in appraisal.Input) bool {
		if names[in.Name] {
			in.Record = append([]byte(nil), in.Record...) // the walk may use its buffer again
			c.lines[in.Name] = in
		}
		return len(c.lines) < len(names)
	})
}

func isFile(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular()
}
