package appraisal

import (
	"time"

	"github.com/trace-attest/trace/result"
)

// The types here carry what one group of checks found to the others.

type hardwareFindings struct {
	// checks are evidence, key-binding, measurement, tcb and platform-state.
	checks []result.Check
	grade  result.Grade
	// bound means that the record's key is bound to verified hardware: level 1.
	bound bool
	// expected means that the auditor named reference values, and fits that
	// genuine evidence matches them.
	expected, fits bool
	// identifies means bound and fits, with values that cover the workload.
	identifies bool
}

type inclusionFindings struct {
	check result.Check
	// included means that a log entry from the auditor holds the record.
	included bool
	loggedAt time.Time
	// position is for the revocation check.
	position logPosition
}

type oatrFindings struct {
	// check is zero where OATR does not apply.
	check result.Check
	// vouches means that a trusted issuer's token names this very record.
	vouches bool
}
