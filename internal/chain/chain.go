// Package chain links transcript entries by hash, as cMCP does.
package chain

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/strictjson"
)

// ErrBroken is the error for an entry that does not follow the one before it.
var ErrBroken = errors.New("the hash chain is broken")

// A Chain is the state after some entries. The zero value is an empty chain.
type Chain struct {
	Root, Tip string
	Length    int64
}

// Previous returns the prev_entry_hash that the next entry must have.
func (c *Chain) Previous() string { return cmp.Or(c.Tip, "genesis") }

// Extend takes an entry in RFC 8785 form that has no entry_hash yet, and
// returns it in that form with one.
func (c *Chain) Extend(entry strictjson.Value) strictjson.Value {
	hash := digest.Of(entry.SortedFromCanonical()).Hex()
	c.advance(hash)
	return entry.InsertInOrder("entry_hash", strictjson.Quote(hash))
}

// Follow checks that entry is the next link.
func (c *Chain) Follow(entry strictjson.Value) error {
	rest, stated := entry.Cut("entry_hash")
	hash := digest.Of(rest.Sorted()).Hex()
	if !stated.Is(hash) {
		return fmt.Errorf("%w: the entry does not match its entry_hash", ErrBroken)
	}
	if !entry.Get("prev_entry_hash").Is(c.Previous()) {
		return fmt.Errorf("%w: an entry before this one was removed, added or moved", ErrBroken)
	}
	c.advance(hash)
	return nil
}

func (c *Chain) advance(hash string) {
	c.Root, c.Tip = cmp.Or(c.Root, hash), hash
	c.Length++
}
