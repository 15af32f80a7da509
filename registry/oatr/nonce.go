package oatr

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"time"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/seen"
	"github.com/trace-attest/trace/result"
)

// NonceLifetime is how long a Guard's nonce may wait for its one use.
const NonceLifetime = 5 * time.Minute

// A nonce is its time of issue, random bytes, and a MAC of both. To hand one
// out costs no memory, so only a caller with a good token can use any up.
const nonceTime, nonceRandom, nonceMAC = 8, 12, 16

type nonces struct {
	secret [32]byte
	used   *seen.Set
}

func newNonces(capacity int) *nonces {
	// Remembering for longer than a nonce lives leaves no gap if the clock steps back a little.
	n := &nonces{used: seen.New(capacity, NonceLifetime+2*ClockSkew)}
	_, _ = rand.Read(n.secret[:]) // never fails
	return n
}

func (n *nonces) issue(now time.Time) string {
	body := make([]byte, nonceTime+nonceRandom)
	binary.BigEndian.PutUint64(body, uint64(now.Unix()))
	_, _ = rand.Read(body[nonceTime:]) // never fails
	return b64.Encode(append(body, n.mac(body)...))
}

func (n *nonces) mac(body []byte) []byte {
	mac := hmac.New(sha256.New, n.secret[:])
	mac.Write(body)
	return mac.Sum(nil)[:nonceMAC]
}

// redeem returns nil once for each nonce that n has issued.
func (n *nonces) redeem(nonce string, now time.Time) error {
	const body = nonceTime + nonceRandom
	raw, err := b64.Decode(nonce)
	if err != nil || len(raw) != body+nonceMAC || !hmac.Equal(raw[body:], n.mac(raw[:body])) {
		return result.Refuse(CodeNonceMismatch, "the token carries no nonce of this service; use the one in the %s header", NonceHeader)
	}
	if issued := time.Unix(int64(binary.BigEndian.Uint64(raw)), 0); now.Sub(issued) > NonceLifetime || ahead(issued, now) {
		return result.Refuse(CodeNonceMismatch, "the token's nonce has expired; use the one in the %s header", NonceHeader)
	}
	switch err := n.used.Add(nonce, now); {
	case errors.Is(err, seen.ErrSeen):
		return result.Refuse(CodeNonceReused, "the token's nonce has been used; mint a token for each request")
	case err != nil:
		return result.Refuse(CodeNoncesFull, "the service cannot remember another nonce; try again later")
	}
	return nil
}
