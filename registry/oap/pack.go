package oap

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
)

// A Pack holds the rules for one kind of action. Its methods must depend on
// their arguments alone, and be safe for concurrent use.
type Pack interface {
	Info() PackInfo
	// CheckContext says whether a JSON object describes such an action. An
	// error denies with InvalidContext.
	CheckContext(context json.RawMessage) error
	// Evaluate applies the rules, once the passport is known to be active and
	// to have the capability and the assurance. An error from Deny denies
	// with its code, and any other with PolicyError.
	Evaluate(Action) (Usage, error)
}

// PackInfo names a Pack, and says what it demands of every passport.
type PackInfo struct {
	// ID is the name that decisions carry. The pack also answers to Aliases.
	ID      string
	Aliases []string
	// Capabilities are the names of one capability. Any of them grants it.
	Capabilities []string
	MinAssurance Assurance
}

// An Action is what a Pack evaluates.
type Action struct {
	Passport *Passport
	// Limits is the passport's entry for the capability: an object, with no
	// members if the passport has no entry.
	Limits json.RawMessage
	// Context has passed CheckContext.
	Context json.RawMessage
}

// Usage is what an action takes from its passport's State if it is allowed.
// The zero Usage takes nothing.
type Usage struct {
	// IdempotencyKey, if set, may be used by this request and its retries only.
	IdempotencyKey string
	// Amount is added to the day's total in Unit, such as a currency, which
	// may not pass DailyCap.
	Unit             string
	Amount, DailyCap int64
}

// Packs returns the built-in packs: refunds, data export and charges.
func Packs() []Pack { return []Pack{refundPack{}, exportPack{}, chargePack{}} }

// FindPack returns the pack that has id as its id or as an alias.
func FindPack(packs []Pack, id string) (Pack, error) {
	var known []string
	for _, pack := range packs {
		info := pack.Info()
		if info.ID == id || slices.Contains(info.Aliases, id) {
			return pack, nil
		}
		known = append(known, info.ID)
	}
	return nil, Deny(PolicyError, "found the pack %s, want one of %q", text.Quote(id), known)
}

// evaluate runs every rule that needs no state. The first that fails denies.
func evaluate(pack Pack, passport *Passport, context []byte, at time.Time) (Usage, error) {
	if err := passport.ActiveAt(at); err != nil {
		return Usage{}, Deny(PassportSuspended, "%v", err)
	}
	document, err := parseDocument(context)
	if err == nil {
		err = shape.Open()(document)
	}
	if err == nil {
		err = pack.CheckContext(document.Bytes())
	}
	if err != nil {
		return Usage{}, Deny(InvalidContext, "the context: %v", err)
	}
	info := pack.Info()
	if !slices.ContainsFunc(info.Capabilities, passport.Grants) {
		return Usage{}, Deny(UnknownCapability, "the passport grants none of %q", info.Capabilities)
	}
	if err := needAssurance(passport, info.MinAssurance); err != nil {
		return Usage{}, err
	}
	entry, err := passport.limitsFor(info.Capabilities)
	if err != nil {
		return Usage{}, err
	}
	return pack.Evaluate(Action{passport, entry, document.Bytes()})
}

// limitsFor finds a capability's limits under whichever of its names has them.
func (p *Passport) limitsFor(names []string) (json.RawMessage, error) {
	if p.inexact != nil {
		return nil, badLimits(p.inexact)
	}
	all := p.document.Get("limits")
	if err := shape.Open()(all); err != nil {
		return nil, badLimits(err)
	}
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !all.Get(name).Exists() })
	switch len(names) {
	case 0:
		return json.RawMessage("{}"), nil
	case 1:
		entry := all.Get(names[0])
		return slices.Clone(entry.Bytes()), badLimits(shape.Open()(entry))
	}
	return nil, Deny(PolicyError, "the passport has limits under each of %q; keep one", names)
}

func badLimits(err error) error {
	if err == nil {
		return nil
	}
	return Deny(PolicyError, "the passport's limits: %v", err)
}

func needAssurance(p *Passport, want Assurance) error {
	if want != "" && !p.Assurance.Satisfies(want) {
		return Deny(AssuranceInsufficient, "the passport's assurance is %s, and this action needs %s", p.Assurance, want)
	}
	return nil
}

func needRegion(p *Passport, region strictjson.Value) error {
	if !slices.ContainsFunc(p.Regions, region.Is) {
		return Deny(RegionBlocked, "the region %s is not among the passport's", text.Quote(region.Text()))
	}
	return nil
}
