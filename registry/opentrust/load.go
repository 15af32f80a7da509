package opentrust

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/fetch"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// The codes of a registry that has no passport for a tool.
const (
	CodePassportUnknown result.Code = "opentrust_passport_unknown"
	CodePassportOther   result.Code = "opentrust_passport_other"
)

const (
	keysPath      = "/.well-known/opentrust-keys.json"
	listPath      = "/.well-known/revoked-passports.json"
	passportsPath = "/api/v1/passports/"
)

func (c *Client) get(ctx context.Context, path string, limit int64) ([]byte, error) {
	if c.config.URL == "" {
		return nil, result.Refuse(CodeOffline, "no registry is named")
	}
	response, err := fetch.Get(ctx, c.config.HTTP, c.config.URL+path, limit)
	if err != nil {
		return nil, result.Refuse(CodeOffline, "%w", err)
	}
	return response.Body, nil
}

func (c *Client) currentKeys(ctx context.Context, lifetime time.Duration) (*KeySet, error) {
	if c.config.Keys != nil {
		return c.config.Keys, nil
	}
	err := c.keys.refresh(ctx, c.config.Now(), lifetime, func() (*KeySet, error) {
		data, err := c.get(ctx, keysPath, limits.Key)
		if err != nil {
			return nil, err
		}
		set, err := ParseKeys(data)
		return set, input.Named("the registry's keys", err)
	})
	if err != nil {
		return nil, err
	}
	return c.keys.value, nil
}

// underCurrentKey gives a passport what the registry has said about its key
// since it was verified. A key that the registry has dropped counts as revoked.
func (c *Client) underCurrentKey(p *Passport) *Passport {
	if c.keys.value == nil {
		return p
	}
	updated := *p
	if key, err := c.keys.value.Find(p.Key.ID); err == nil && key.Public == p.Key.Public {
		updated.Key = key
	} else {
		updated.Key.Revoked = true
	}
	return &updated
}

// withKeys opens a document. A key that is unknown may be newer than the cached
// set, so the set is then fetched early.
func withKeys[T any](ctx context.Context, c *Client, open func(*KeySet) (*T, error)) (document *T, err error) {
	for _, lifetime := range [...]time.Duration{KeysTTL, retryPause} {
		var set *KeySet
		if set, err = c.currentKeys(ctx, lifetime); err != nil {
			return nil, err
		}
		if document, err = open(set); result.CodeOf(err) != CodeKeyUnknown {
			break
		}
	}
	return document, err
}

func (c *Client) loadPassport(ctx context.Context, name string) (*Passport, error) {
	slug, version, pinned := strings.Cut(name, "@")
	if err := checkSlug(slug); err != nil {
		return nil, err
	}
	path := passportsPath + slug
	if pinned {
		path += "?version=" + url.QueryEscape(version)
	}
	data, err := c.get(ctx, path, limits.OpenTrustPassport)
	if answer, ok := errors.AsType[*fetch.StatusError](err); ok && (answer.Status == http.StatusNotFound || answer.Status == http.StatusGone) {
		return nil, result.Refuse(CodePassportUnknown, "the registry has no passport for %s", text.Quote(name))
	} else if err != nil {
		return nil, err
	}
	p, err := withKeys(ctx, c, func(set *KeySet) (*Passport, error) {
		return OpenPassport(data, set, c.config.Variants, c.config.Now())
	})
	if err != nil {
		return nil, input.Named("the passport of "+slug, err)
	}
	if p.Slug != slug || pinned && p.Version != version {
		return nil, result.Refuse(CodePassportOther, "asked for the passport of %s, and got that of %s", text.Quote(name), p)
	}
	return p, nil
}

func (c *Client) loadList(ctx context.Context) (list *List, err error) {
	var data []byte
	name := c.config.ListFile
	if name != "" {
		data, err = input.Read(name, limits.OpenTrustList)
	} else {
		name = "the registry's revocation list"
		data, err = c.get(ctx, listPath, limits.OpenTrustList)
	}
	if err != nil {
		return nil, err
	}
	list, err = withKeys(ctx, c, func(set *KeySet) (*List, error) { return OpenList(data, set, c.config.Now()) })
	if err == nil && c.list.value != nil {
		err = list.notBelow(c.list.value.Version)
	}
	if err == nil && c.config.State != nil {
		err = c.config.State.Advance(c.config.URL, list)
	}
	return list, input.Named(name, err)
}
