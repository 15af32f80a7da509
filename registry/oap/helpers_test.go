package oap_test

import (
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oap"
)

const (
	refunds = "finance.payment.refund.v1"
	charges = "finance.payment.charge.v1"
	exports = "data.export.create.v1"
	keyID   = "oap:registry:test-1"
	otherID = `"0b9d6c1e-8a57-4f23-a6d4-3c7e1f905b28"`
)

// A clock stands still until it is advanced.
type clock struct {
	mu  sync.Mutex
	now time.Time
}

func noon() time.Time { return time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC) }

func (c *clock) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.now
}

func (c *clock) advance(d time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.now = c.now.Add(d)
}

// example returns a file of examples/oap after edits.
func example(t testing.TB, name string, edits ...string) []byte {
	t.Helper()
	return edited(t, testkit.ReadFile(t, testkit.Root(t, "examples", "oap", name+".json")), edits...)
}

// edited applies edits of the form "a/b=JSON". Without JSON, the member goes.
func edited(t testkit.T, data []byte, edits ...string) []byte {
	t.Helper()
	document := testkit.JSON(t, string(data))
	for _, edit := range edits {
		path, literal, _ := strings.Cut(edit, "=")
		var value strictjson.Value
		if literal != "" {
			value = testkit.JSON(t, literal)
		}
		document = set(document, strings.Split(path, "/"), value)
	}
	return document.Bytes()
}

func set(object strictjson.Value, path []string, value strictjson.Value) strictjson.Value {
	if len(path) > 1 {
		value = set(object.Get(path[0]), path[1:], value)
	}
	return object.With(path[0], value)
}

func parsed(t testkit.T, data []byte) *oap.Passport {
	t.Helper()
	p, err := oap.ParsePassport(data)
	testkit.Check(t, err)
	return p
}

func passport(t testing.TB, edits ...string) *oap.Passport {
	t.Helper()
	return parsed(t, example(t, "passport", edits...))
}

// refund is a request for an amount, under a key of its own for each n.
func refund(t testing.TB, n, amount int) oap.Request {
	t.Helper()
	context := example(t, "refund", "amount="+strconv.Itoa(amount), `idempotency_key="refund-no-`+strconv.Itoa(n)+`"`)
	return oap.Request{Pack: refunds, Passport: passport(t), Context: context}
}

// An issuer is a Decider with all that it was made from.
type issuer struct {
	*oap.Decider
	clock
	config oap.Config
	dir    string
	keys   oap.KeySet
}

func newIssuer(t testing.TB, packs ...oap.Pack) *issuer {
	t.Helper()
	i := &issuer{clock: clock{now: noon()}, dir: t.TempDir()}
	i.config = oap.Config{Signer: testkit.Key(t, keys.EdDSA), KeyID: keyID, Lifetime: time.Hour, Now: i.Now, Packs: append(oap.Packs(), packs...)}
	i.keys = oap.KeySet{keyID: {Public: i.config.Signer.Public()}}
	i.restart(t)
	return i
}

func (i *issuer) restart(t testing.TB) {
	t.Helper()
	var err error
	i.config.State, err = oap.OpenState(i.dir)
	testkit.Check(t, err)
	i.Decider, err = oap.NewDecider(i.config)
	testkit.Check(t, err)
}

// want decides a request, and wants an authentic decision with that reason.
func (i *issuer) want(t testkit.T, code oap.ReasonCode, r oap.Request) *oap.Decision {
	t.Helper()
	d, err := i.Decide(r)
	testkit.Check(t, err)
	testkit.Check(t, d.Verify(i.keys, i.Now()))
	testkit.Check(t, d.Matches(r.Passport))
	if d.Reasons[0].Code != code || d.Allow != (code == oap.Allowed) {
		t.Errorf("got allow %t with %v, want %s", d.Allow, d.Reasons, code)
	}
	return d
}
