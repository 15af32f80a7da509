package pki

import (
	"crypto/sha256"
	"encoding/binary"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/trace-attest/trace/internal/limits"
)

// A Cache remembers what was verified about each machine, for as long as its
// chain is valid. It is safe for concurrent use.
type Cache[T interface{ ValidAt(time.Time) bool }] struct {
	machines *lru.Cache[[sha256.Size]byte, T]
}

// NewCache returns an empty Cache.
func NewCache[T interface{ ValidAt(time.Time) bool }]() Cache[T] {
	machines, _ := lru.New[[sha256.Size]byte, T](limits.Machines) // fails only for a size below 1
	return Cache[T]{machines}
}

// Get returns what verify returns. inputs must be all the bytes of the
// evidence that verify reads.
func (c Cache[T]) Get(inputs [][]byte, at time.Time, verify func() (T, error)) (T, error) {
	const largestKept = 64 * limits.KiB // so that padded evidence cannot fill the memory
	hash, size := sha256.New(), 0
	for _, part := range inputs {
		hash.Write(binary.BigEndian.AppendUint64(nil, uint64(len(part))))
		hash.Write(part)
		size += len(part)
	}
	key := [sha256.Size]byte(hash.Sum(nil))
	if known, ok := c.machines.Get(key); ok && known.ValidAt(at) {
		return known, nil
	}
	verified, err := verify()
	if err == nil && size <= largestKept {
		c.machines.Add(key, verified)
	}
	return verified, err
}
