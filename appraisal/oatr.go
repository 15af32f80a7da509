package appraisal

// OATRTrust holds what the auditor trusts about OATR.
type OATRTrust struct{}

// oatrSection is the trust file's oatr key.
type oatrSection struct{}

// load accepts a nil section.
func (*oatrSection) load(string, *Trust) error { return nil }

func (a *audit) appraiseOATR() oatrFindings { return oatrFindings{} }
