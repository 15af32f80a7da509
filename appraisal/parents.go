package appraisal

import (
	"cmp"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/record"
)

// cachedHops is how many parents a Verifier remembers its judgement of.
const cachedHops = 4096

// chains finds parents and judges each once, however many children it has.
type chains struct {
	given map[digest.Digest]Input
	// unopened says, for a message, why a given parent is not in given.
	unopened string

	once     sync.Once // the rest is made when the first parent is needed
	verifier *Verifier
	hops     *lru.Cache[hopKey, hop]
	err      error
}

// A hopKey has the time, because certificates and bundles expire.
type hopKey struct {
	link digest.Digest
	at   int64
}

func newChains(parents []Input) *chains {
	c := &chains{given: map[digest.Digest]Input{}}
	for _, parent := range parents {
		if opened, err := record.Open(parent.Record); err != nil {
			c.unopened = cmp.Or(c.unopened, " ("+parent.Name+": "+err.Error()+")")
		} else {
			c.given[opened.Digest()] = parent
		}
	}
	return c
}

// prepare makes the Verifier for parents. It has the same trust, but no nonce,
// which was the auditor's challenge to the child alone, and no parents, so
// that it judges one hop and does not walk on.
func (c *chains) prepare(v *Verifier) {
	trust := v.trust
	trust.Nonce, trust.Ledger.Parents, trust.Ledger.FindParent = "", nil, nil
	if c.verifier, c.err = New(trust, v.now); c.err == nil {
		c.hops, c.err = lru.New[hopKey, hop](cachedHops)
	}
}

// judgeParent verifies the record with a digest in full, if it is at hand.
func (a *audit) judgeParent(link digest.Digest) (judged hop, found bool, err error) {
	c, find := a.ledger.chains, a.trust.Ledger.FindParent
	in, found := c.given[link]
	if !found && find == nil {
		return hop{}, false, nil
	}
	if c.once.Do(func() { c.prepare(a.Verifier) }); c.err != nil {
		return hop{}, false, c.err
	}
	key := hopKey{link, a.at.Unix()}
	if judged, cached := c.hops.Get(key); cached {
		return judged, true, nil
	}
	if !found {
		if in, found = find(link); !found {
			return hop{}, false, nil
		}
	}
	// The finder is not believed: its file may have changed since it looked.
	parent := c.verifier.Verify(in)
	if parent.Record == nil || parent.Record.Digest() != link {
		return hop{}, false, nil
	}
	judged = hopOf(parent)
	c.hops.Add(key, judged)
	return judged, true, nil
}
