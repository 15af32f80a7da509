package appraisal

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/result"
)

const (
	codeMeasurementUnchecked result.Code = "measurement_unchecked"
	codeMeasurementUnproven  result.Code = "measurement_unproven"
	codeMeasurementMismatch  result.Code = "measurement_mismatch"
)

// A Reference is the measurements of one workload that the auditor expects.
// Evidence fits it if it has every one of them.
type Reference struct {
	// Name is optional, and for people.
	Name string
	// Platform, if set, is the only one that fits.
	Platform platform.Name
	// Registers has the names of platform.Findings.Registers.
	Registers map[string]digest.Digest
}

func (r Reference) validate() error {
	platforms := []platform.Name{platform.SEVSNP, platform.TDX, platform.AzureSEVSNP, platform.TPM}
	if r.Platform != "" && !slices.Contains(platforms, r.Platform) {
		return fmt.Errorf("found the platform %s, want one of %s", text.Quote(string(r.Platform)), platforms)
	}
	if len(r.Registers) == 0 {
		return errors.New("it names no register, so anything would fit it")
	}
	known := registerNames()
	for _, name := range slices.Sorted(maps.Keys(r.Registers)) {
		if !slices.Contains(known, name) {
			return fmt.Errorf("unknown register %s%s", text.Quote(name), text.Suggest(name, known))
		}
		if !r.Registers[name].Valid() {
			return fmt.Errorf("%s: found %s, want %s", name, text.Quote(string(r.Registers[name])), digest.Syntax)
		}
	}
	return nil
}

// registerNames lists every platform's registers, in the order of a boot.
func registerNames() []string {
	const pcrs = 24
	names := []string{platform.Measurement, "host_data", "mrconfigid", "rtmr0", "rtmr1", "rtmr2", "rtmr3"}
	for pcr := range pcrs {
		names = append(names, "pcr"+strconv.Itoa(pcr))
	}
	return names
}

// inBootOrder returns the names of some registers, with pcr2 before pcr11.
func inBootOrder(registers map[string]digest.Digest) []string {
	return slices.DeleteFunc(registerNames(), func(name string) bool { return registers[name] == "" })
}

// checkMeasurement also reports whether a reference that fits covers the workload.
func checkMeasurement(references []Reference, found *platform.Findings) (check result.Check, covered bool) {
	if found.Replay != nil {
		return result.Failed(CheckMeasurement, found.Replay), false
	}
	replayed := ""
	if found.Replayed > 0 {
		replayed = "; " + text.Count(found.Replayed, "event") + " replayed"
	}
	if len(references) == 0 {
		return result.Skipped(CheckMeasurement, codeMeasurementUnchecked, "you gave no reference values"+replayed), false
	}
	// The best is one that fits and covers the workload, or else the nearest.
	best := slices.MinFunc(references, func(a, b Reference) int { return cmp.Compare(a.distance(found), b.distance(found)) })
	if err := best.mismatch(found); err != nil {
		return result.Failed(CheckMeasurement, err), false
	}
	detail := text.Count(len(best.Registers), "register") + " as in " + best.label()
	covered = best.covers(found)
	switch {
	case !covered:
		detail += ", too few to name a workload"
	case best.blank():
		detail += ", all blank: no boot was measured"
	}
	return result.Passed(CheckMeasurement, detail+replayed), covered
}

func (r Reference) label() string {
	if r.Name == "" {
		return "your reference"
	}
	return text.Quote(r.Name)
}

func (r Reference) distance(found *platform.Findings) (distance int) {
	const otherPlatform, otherValue, uncovered = 1000, 2, 1
	if r.Platform != "" && r.Platform != found.Platform {
		distance += otherPlatform
	}
	for name, want := range r.Registers {
		if found.Registers[name] != want {
			distance += otherValue
		}
	}
	if !r.covers(found) {
		distance += uncovered
	}
	return distance
}

func (r Reference) covers(found *platform.Findings) bool {
	return slices.ContainsFunc(found.Workload, func(needed []string) bool {
		return !slices.ContainsFunc(needed, func(name string) bool { return r.Registers[name] == "" })
	})
}

func (r Reference) blank() bool {
	for _, value := range r.Registers {
		if strings.Trim(value.Hex(), "0") != "" {
			return false
		}
	}
	return true
}

// mismatch gives the values of the first register that differs, and the names
// of the others.
func (r Reference) mismatch(found *platform.Findings) error {
	if r.Platform != "" && r.Platform != found.Platform {
		return result.Refuse(codeMeasurementMismatch, "the evidence is of %s, and %s is for %s", found.Platform, r.label(), r.Platform)
	}
	wrong := slices.DeleteFunc(inBootOrder(r.Registers), func(name string) bool { return found.Registers[name] == r.Registers[name] })
	if len(wrong) == 0 {
		return nil
	}
	first, others := wrong[0], ""
	if len(wrong) > 1 {
		others = "; also different: " + strings.Join(wrong[1:], ", ")
	}
	return result.Refuse(codeMeasurementMismatch, "%s is %s, and %s has %s%s",
		first, cmp.Or(found.Registers[first], "not in the evidence"), r.label(), r.Registers[first], others)
}
