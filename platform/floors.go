package platform

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// Versions are security version numbers by component, such as "microcode".
type Versions map[string]int

// String lists the versions in the order of their names.
func (v Versions) String() string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(v)) {
		parts = append(parts, fmt.Sprintf("%s: %d", name, v[name]))
	}
	return strings.Join(parts, ", ")
}

// Floors are the lowest Versions to accept, by product: the numbers of two
// products have nothing to do with each other.
type Floors map[string]Versions

// Validate refuses a floor that is empty, or names none of the components.
func (f Floors) Validate(components ...string) error {
	if f != nil && len(f) == 0 {
		return errors.New("found no product; name one, or remove the key")
	}
	for _, product := range slices.Sorted(maps.Keys(f)) {
		if len(f[product]) == 0 {
			return fmt.Errorf("%s: found no version, want some of %s", product, strings.Join(components, ", "))
		}
		for name, version := range f[product] {
			if !slices.Contains(components, name) || version < 0 {
				return fmt.Errorf("%s: found %s at %d, want 0 or more for one of %s", product, text.Quote(name), version, strings.Join(components, ", "))
			}
		}
	}
	return nil
}

// Admit returns an error if found is below its product's floor, or if there
// are floors and none is for this product.
func (f Floors) Admit(product string, found Versions) error {
	floor, named := f[product]
	if !named && len(f) > 0 {
		return result.Refuse(CodeTCBUnknown, "your minimum_tcb has no entry for %s", text.Quote(product))
	}
	for _, name := range slices.Sorted(maps.Keys(floor)) {
		if found[name] < floor[name] {
			return result.Refuse(CodeTCBBelowMinimum, "found %s version %d on %s, want at least %d; update the host's firmware", name, found[name], product, floor[name])
		}
	}
	return nil
}
