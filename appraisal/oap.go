package appraisal

import "github.com/trace-attest/trace/result"

// OAPTrust holds what the auditor trusts about OAP.
type OAPTrust struct{}

// oapSection is the trust file's oap key.
type oapSection struct{}

// load accepts a nil section.
func (*oapSection) load(string, *Trust) error { return nil }

func (a *audit) checkOAP() result.Check { return result.Check{} }
