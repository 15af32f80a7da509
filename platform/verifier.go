package platform

import (
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/result"
)

// A Verifier checks one platform's evidence, offline. It is safe for
// concurrent use.
type Verifier interface {
	// Verify returns Findings only if the evidence is genuine at the given
	// time. result.CodeOf tells its errors apart. Genuine is not acceptable:
	// the Findings may hold failed checks.
	Verify(evidence *Evidence, at time.Time) (*Findings, error)
}

// Rules are the auditor's choices that hold on every platform. The zero Rules
// are the defaults.
type Rules struct {
	// Collateral adds to what comes with the evidence. None of it is trusted
	// for being here: each piece must chain to a root.
	Collateral Collateral
	// RequireCollateral fails the TCB check where it would warn of collateral
	// that is missing or not current.
	RequireCollateral bool
	// UnsafeAllowDebug admits a guest whose memory the host can read.
	UnsafeAllowDebug bool
	// AllowMigration admits a guest that a migration agent can export.
	AllowMigration bool
}

// The ids of the checks in Findings.
const (
	CheckTCB   = "tcb"
	CheckState = "platform-state"
)

// Measurement is the name, among Findings.Registers, of the value for a
// record's runtime.measurement.
const Measurement = "measurement"

// Findings are what genuine evidence says.
type Findings struct {
	Platform Name
	// Origin says in a few words who vouches for the evidence.
	Origin string

	// Registers holds Measurement, and the platform's others, such as "rtmr1"
	// and "pcr4".
	Registers map[string]digest.Digest
	// Workload lists the sets of registers that each pin down what ran. Any
	// less may name only firmware that every tenant shares.
	Workload [][]string
	// Replayed counts the events that lead to the registers. Replay is an
	// error if a log came with the evidence and does not lead to them.
	Replayed int
	Replay   error

	// ReportData is what the guest had the hardware sign. A TPM signs the
	// SHA-256 of our 64 bytes, which stand here if the evidence gave them.
	ReportData []byte
	// ResidentKey is a key that a TPM certified as never leaving it.
	ResidentKey keys.Public

	// Product names the processor line or TDX module, and Versions are its
	// security version numbers. A TPM has neither.
	Product  string
	Versions Versions
	// TCB judges the firmware, and State how the guest was set up.
	TCB, State result.Check
	// Collateral holds the certificates, CRLs and documents that were used.
	Collateral Collateral
}

// JudgeGuest returns the State check of a guest in a TEE. An allowance turns a
// failure into a warning, never into a pass.
func (r Rules) JudgeGuest(debug, migratable bool, detailIfPassed string) result.Check {
	const debugged, migrated = "the host can debug this guest, and so read its key", "a migration agent can export this guest's memory"
	switch {
	case debug && !r.UnsafeAllowDebug:
		return result.Failed(CheckState, result.Refuse(CodeDebug, debugged+"; start it with debugging off"))
	case migratable && !r.AllowMigration:
		return result.Failed(CheckState, result.Refuse(CodeMigration, migrated+"; start it without one"))
	case debug:
		return result.Warned(CheckState, CodeDebug, debugged+"; you allow that")
	case migratable:
		return result.Warned(CheckState, CodeMigration, migrated+"; you allow that")
	}
	return result.Passed(CheckState, detailIfPassed)
}
