// Package anchor puts records into a transparency log, in TRACE's anchor
// format v1, and revokes keys by their position in that log.
//
// An operator makes a Batch, publishes its Entry and hands out each Proof. An
// auditor reads the entries into a Log, and opens revocations with OpenBundle.
package anchor

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/bits"
	"time"

	"github.com/transparency-dev/merkle/compact"
	"github.com/transparency-dev/merkle/proof"
	"github.com/transparency-dev/merkle/rfc6962"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/record"
)

// A Leaf is the RFC 6962 leaf hash of one record.
type Leaf [sha256.Size]byte

// LeafOf hashes a whole signed record: the message of a COSE record, or the
// sorted-key form of a JSON one. That form is not RFC 8785, which is signed.
func LeafOf(r *record.Record) Leaf {
	if r.Format == record.COSE {
		return hashLeaf(r.Bytes())
	}
	document, _ := strictjson.Parse(r.Bytes()) // an opened record is valid JSON
	return hashLeaf(document.Sorted())
}

func hashLeaf(content []byte) Leaf { return Leaf(rfc6962.DefaultHasher.HashLeaf(content)) }

// A Batch is a Merkle tree over records. It is safe for concurrent use.
type Batch struct {
	// levels holds the roots of the complete subtrees, the leaves first.
	levels [][][sha256.Size]byte
	root   digest.Digest
}

// NewBatch builds the tree over one leaf or more, in their order.
func NewBatch(leaves []Leaf) (*Batch, error) {
	if len(leaves) == 0 {
		return nil, errors.New("a batch needs at least one record")
	}
	b := &Batch{levels: make([][][sha256.Size]byte, bits.Len(uint(len(leaves))))}
	for level := range b.levels {
		b.levels[level] = make([][sha256.Size]byte, len(leaves)>>level)
	}
	keep := func(id compact.NodeID, hash []byte) { copy(b.levels[id.Level][id.Index][:], hash) }
	tree := (&compact.RangeFactory{Hash: rfc6962.DefaultHasher.HashChildren}).NewEmptyRange(0)
	for i := range leaves {
		if err := tree.Append(leaves[i][:], keep); err != nil {
			return nil, err
		}
	}
	root, err := tree.GetRootHash(nil)
	if err != nil {
		return nil, err
	}
	b.root = digest.FromSum(root)
	return b, nil
}

// Proof returns the inclusion proof of the leaf at an index.
func (b *Batch) Proof(index int) (Proof, error) {
	size := len(b.levels[0])
	if index < 0 || index >= size {
		return Proof{}, fmt.Errorf("a batch of %d has no leaf %d", size, index)
	}
	nodes, err := proof.Inclusion(uint64(index), uint64(size))
	if err != nil {
		return Proof{}, err
	}
	hashes := make([][]byte, len(nodes.IDs))
	for i, id := range nodes.IDs {
		hashes[i] = b.levels[id.Level][id.Index][:]
	}
	if hashes, err = nodes.Rehash(hashes, rfc6962.DefaultHasher.HashChildren); err != nil {
		return Proof{}, err
	}
	p := Proof{LeafIndex: int64(index), AuditPath: make([]digest.Digest, len(hashes))}
	for i, hash := range hashes {
		p.AuditPath[i] = digest.FromSum(hash)
	}
	return p, nil
}

// Entry returns the line to publish, as JSON with a final newline. An empty id
// stands for the first 16 digits of the root.
func (b *Batch) Entry(producer, id string, at time.Time) ([]byte, error) {
	entry, err := strictjson.Marshal(struct {
		Time      string        `json:"ts"`
		Root      digest.Digest `json:"merkle_root"`
		LeafCount int           `json:"leaf_count"`
		Producer  string        `json:"producer"`
		ID        string        `json:"batch_id"`
	}{at.UTC().Format(time.RFC3339), b.root, len(b.levels[0]), producer, cmp.Or(id, b.root.Hex()[:16])})
	if err == nil {
		err = entryRule()(entry)
	}
	if err != nil {
		return nil, err
	}
	if id == NoEntry {
		return nil, fmt.Errorf("in a revocation, the ID %q stands for no entry; choose another", NoEntry)
	}
	return append(entry.Bytes(), '\n'), nil
}
