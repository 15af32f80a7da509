package verifycli

import (
	"crypto/sha256"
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
	all   map[recordSum]candidate
	// wanted holds the parents that the inputs name.
	wanted map[recordSum]bool
	// kept holds, by name, the wanted parents that have no folder.
	kept map[string]appraisal.Input
}

type candidate struct {
	name string
	// inFolder means that the name is a file, with its other files beside it.
	// A line of JSON Lines is not, and only a walk can read it again.
	inFolder bool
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
	if c.all == nil {
		c.index()
	}
	parent, found := c.all[sumOf(link)]
	if !found {
		return appraisal.Input{}, false
	}
	if parent.inFolder {
		in, err := appraisal.ReadInput(parent.name)
		return in, err == nil
	}
	if _, kept := c.kept[parent.name]; !kept {
		c.wanted[sumOf(link)] = true // the child may be from standard input
		c.keepWanted()
	}
	in, found := c.kept[parent.name]
	return in, found
}

func (c *candidates) index() {
	c.all, c.wanted = map[recordSum]candidate{}, map[recordSum]bool{}
	c.each(func(in appraisal.Input) bool {
		opened, err := record.Open(in.Record)
		if err != nil {
			return true // no parent; its own result says why
		}
		// Of two copies, the one with a folder can prove more.
		if sum := sumOf(opened.Digest()); !c.all[sum].inFolder {
			c.all[sum] = candidate{in.Name, in.Folder != nil}
		}
		if delegation := opened.Claims.Delegation; delegation != nil {
			c.wanted[sumOf(delegation.ParentRecordHash)] = true
		}
		return true
	})
}

// keepWanted fetches all in one walk, where a walk for each would take time in
// the square of their number.
func (c *candidates) keepWanted() {
	names := map[string]bool{}
	for sum := range c.wanted {
		if parent, found := c.all[sum]; found && !parent.inFolder {
			names[parent.name] = true
		}
	}
	c.kept = make(map[string]appraisal.Input, len(names))
	c.each(func(in appraisal.Input) bool {
		if names[in.Name] {
			c.kept[in.Name] = in
		}
		return len(c.kept) < len(names)
	})
}
