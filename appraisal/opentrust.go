package appraisal

import "github.com/trace-attest/trace/result"

// OpenTrustTrust holds what the auditor trusts about OpenTrust.
type OpenTrustTrust struct{}

// openTrustSection is the trust file's opentrust key.
type openTrustSection struct{}

// load accepts a nil section.
func (*openTrustSection) load(string, *Trust) error { return nil }

func (a *audit) checkOpenTrust() result.Check { return result.Check{} }
