package appraisal

import "github.com/trace-attest/trace/result"

func (a *audit) checkReplay() result.Check { return result.Check{} }
