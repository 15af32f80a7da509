package transcript

import (
	"crypto/sha256"
	"io"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/chain"
	"github.com/trace-attest/trace/internal/strictjson"
)

// A Summary is what one pass over a transcript found.
type Summary struct {
	// Hash is the SHA-256 of the RFC 8785 form of the list of entries.
	Hash    digest.Digest
	Entries int64
	// Calls counts the tool calls, denied ones too.
	Calls int64
	// Session is set if the first entry is from a live session of this module.
	Session *Session
	// Attestations are those that such a first entry is tied to.
	Attestations []Attestation
	// Last is the type of the last entry.
	Last EntryType
	// Chain is set if Options.FollowChain was.
	Chain *Chain
}

// A Chain is the hash chain of a transcript, as cMCP's claims describe it.
type Chain struct {
	// Root and Tip are the first and last entry_hash.
	Root, Tip string
	// BundleSignature is an audit bundle's signature over BundleHash, in
	// base64url; "" if the transcript is no audit bundle.
	BundleSignature string
	BundleHash      digest.Digest
}

// Options are the things that Read can do on its way.
type Options struct {
	// Canonical receives the bytes that are hashed.
	Canonical io.Writer
	// Visit is called for each entry. An error from it ends the pass.
	Visit func(Entry) error
	// FollowChain demands that each entry_hash is right and links to the last.
	FollowChain bool
}

// Read hashes a transcript: a JSON array, JSON Lines or a cMCP audit bundle.
func Read(r io.Reader, options Options) (Summary, error) {
	hash, bundleHash := sha256.New(), sha256.New()
	p := pass{options: options, out: hash, sorted: bundleHash}
	if options.Canonical != nil {
		p.out = io.MultiWriter(hash, options.Canonical)
	}
	signature, err := readEntries(r, p.add)
	if err != nil {
		return Summary{}, err
	}
	end := []byte("]")
	if p.Entries == 0 {
		end = []byte("[]")
	}
	if _, err := p.out.Write(end); err != nil {
		return Summary{}, err
	}
	p.Hash = digest.FromSum(hash.Sum(nil))
	if options.FollowChain {
		bundleHash.Write(end)
		p.Chain = &Chain{p.links.Root, p.links.Tip, signature, digest.FromSum(bundleHash.Sum(nil))}
	}
	return p.Summary, nil
}

type pass struct {
	Summary
	options     Options
	out, sorted io.Writer
	links       chain.Chain
	buffer      []byte
}

func (p *pass) add(written strictjson.Value) (err error) {
	separator := byte(',')
	if p.Entries == 0 {
		separator = '['
	}
	if p.options.FollowChain {
		if err := p.links.Follow(written); err != nil {
			return err
		}
		p.buffer = written.AppendSorted(append(p.buffer[:0], separator))
		_, _ = p.sorted.Write(p.buffer) // a hash
	}
	// From here on, read only what is hashed: anyone can write 900 as 900.0.
	var entry strictjson.Value
	if p.buffer, entry, err = written.AppendCanonicalized(append(p.buffer[:0], separator)); err != nil {
		return err
	}
	if _, err := p.out.Write(p.buffer); err != nil {
		return err
	}
	if p.Entries == 0 && entry.Get("trace_attest").Exists() {
		first := decodeEntry(entry)
		p.Session, p.Attestations = first.Session, first.Attestations
	}
	p.Entries++
	if p.Last = typeOf(entry); p.Last == ToolCall {
		p.Calls++
	}
	if p.options.Visit != nil {
		return p.options.Visit(decodeEntry(entry))
	}
	return nil
}
