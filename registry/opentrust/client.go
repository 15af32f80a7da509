package opentrust

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/trace-attest/trace/internal/fetch"
	"github.com/trace-attest/trace/internal/limits"
)

// KeysTTL is how long a Client caches a registry's keys.
const KeysTTL = time.Hour

// ClientConfig says where a Client finds a registry's documents.
type ClientConfig struct {
	// URL is the registry's base, in https unless it is on loopback. There is no
	// default. Without one, the client opens no connection, and needs Keys.
	URL string
	// Keys pins the registry's keys. Without them, those that it serves are
	// believed on the strength of TLS alone.
	Keys *KeySet
	// ListFile, if set, is read for the revocation list in place of the registry's.
	ListFile string
	// Refresh, if set, shortens the time for which the list is cached.
	Refresh time.Duration
	// State, if set, carries the protection from rollback across restarts.
	State    *State
	Variants Variants
	// HTTP defaults to a client that demands TLS 1.2, and Now to time.Now.
	HTTP *http.Client
	Now  func() time.Time
}

// A Client gets a registry's documents, verifies them, and caches each for as
// long as the specification allows. It is safe for concurrent use.
type Client struct {
	config ClientConfig

	// mu is held across requests, so that callers share one and not each their own.
	mu        sync.Mutex
	keys      cached[KeySet]
	list      cached[List]
	passports *lru.LRU[string, *cached[Passport]]
}

// NewClient checks config. It opens no connection.
func NewClient(config ClientConfig) (*Client, error) {
	switch {
	case config.Refresh < 0:
		return nil, errors.New("the time between refreshes cannot be negative")
	case config.URL == "" && config.Keys == nil:
		return nil, errors.New("name the registry's keys, or its URL")
	case config.URL != "":
		if err := fetch.CheckURL(config.URL); err != nil {
			return nil, err
		}
	}
	config.URL = strings.TrimRight(config.URL, "/")
	config.HTTP = cmp.Or(config.HTTP, fetch.NewClient())
	if config.Now == nil {
		config.Now = time.Now
	}
	passports, err := lru.NewLRU[string, *cached[Passport]](limits.OpenTrustCache, nil)
	return &Client{config: config, passports: passports}, err
}

// Keys returns the registry's keys.
func (c *Client) Keys(ctx context.Context) (*KeySet, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.currentKeys(ctx, KeysTTL)
}

// List returns the current revocation list, or an error if none can be had.
func (c *Client) List(ctx context.Context) (*List, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.refreshList(ctx); err != nil {
		return nil, err
	}
	return c.list.value, nil
}

// Tool returns all that Rules need to know about a tool, named as "slug" or
// "slug@version". When a refresh fails, it returns what is cached, with Outage
// set. It fails if nothing is cached, or the registry has withdrawn the passport.
func (c *Client) Tool(ctx context.Context, name string) (Tool, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	passport, err := c.refreshPassport(ctx, name)
	if passport.value == nil {
		return Tool{}, err
	}
	return c.complete(ctx, Tool{Passport: passport.value, CachedAt: passport.obtainedAt, Outage: err}), nil
}

// Complete is Tool for a passport that the caller has: it adds the list, and
// the passports of dependencies that t lacks.
func (c *Client) Complete(ctx context.Context, t Tool) Tool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.complete(ctx, t)
}

func (c *Client) complete(ctx context.Context, t Tool) Tool {
	if c.config.URL != "" || c.config.ListFile != "" {
		t.Outage = cmp.Or(c.refreshList(ctx), t.Outage)
		t.List, t.ListCachedAt = c.list.value, c.list.obtainedAt
	}
	if c.config.URL != "" {
		t.Dependencies = slices.Clip(t.Dependencies)
		c.gather(ctx, &t)
		t.Passport = c.underCurrentKey(t.Passport)
	}
	return t
}
