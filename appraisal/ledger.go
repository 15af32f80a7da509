package appraisal

import (
	"iter"

	"github.com/trace-attest/trace/result"
)

// LedgerTrust holds what the auditor got from third parties: log entries,
// revocations, artifacts and builders, and the records of a delegation chain.
type LedgerTrust struct {
	// Parents are the records among which a delegation's parent is looked for.
	Parents []iter.Seq[Input]
}

// ledgerSection holds the trust file's top-level keys about those.
type ledgerSection struct{}

func (*ledgerSection) load(string, *Trust) error { return nil }

// ledgerState is what a Verifier keeps between records.
type ledgerState struct{}

func newLedgerState(*Trust) (ledgerState, error) { return ledgerState{}, nil }

type logPosition struct{}

func (a *audit) appraiseInclusion() inclusionFindings {
	return inclusionFindings{check: result.Skipped(CheckTransparency, result.NotReached, "no log entry was checked")}
}

func (a *audit) checkRevocation(inclusionFindings) result.Check {
	return result.Skipped(CheckRevocation, result.NotReached, "no revocations were checked")
}

func (a *audit) checkProvenance() result.Check {
	return result.Skipped(CheckProvenance, result.NotReached, "no artifact was checked")
}

func (a *audit) checkDelegation() result.Check { return result.Check{} }
