package appraisal

import (
	"errors"
	"fmt"
	"time"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/opentrustfiles"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

const (
	codeOpenTrustKeysMissing result.Code = "opentrust_keys_missing"
	codeOpenTrustNoPassport  result.Code = "opentrust_passport_missing"
	codeOpenTrustAttachment  result.Code = "opentrust_attachment"
	codeOpenTrustOverridden  result.Code = "opentrust_denial_forwarded"
	codeOpenTrustListEarly   result.Code = "opentrust_list_early"
	codeOpenTrustRevokedLate result.Code = "opentrust_revoked_later"
)

// OpenTrustTrust holds what the auditor trusts about OpenTrust.
type OpenTrustTrust struct {
	// Keys are the registry's. Without them, no passport is judged.
	Keys *opentrust.KeySet
	// Rules are applied as of each passport's last call. If they name a
	// MinStatus, a record without a passport is rejected.
	Rules    opentrust.Rules
	Variants opentrust.Variants
	// List, if set, should be newer than the calls, and may be of any age.
	List *opentrust.List
}

// openTrustSection is the trust file's opentrust key.
type openTrustSection opentrustfiles.Settings

// load accepts a nil section.
func (s *openTrustSection) load(dir string, trust *Trust) error {
	if s == nil {
		return nil
	}
	loaded, err := opentrustfiles.Settings(*s).Load(dir)
	if err != nil {
		return err
	}
	if loaded.Keys == nil {
		return errors.New("keys is missing; name the file with the registry's keys")
	}
	trust.OpenTrust = OpenTrustTrust{Keys: loaded.Keys, Rules: loaded.Rules, Variants: loaded.Variants}
	if loaded.ListFile != "" {
		trust.OpenTrust.List, err = input.Load(loaded.ListFile, limits.OpenTrustList, func(data []byte) (*opentrust.List, error) {
			return opentrust.OpenArchivedList(data, loaded.Keys)
		})
	}
	return input.Named("revocations", err)
}

func (a *audit) checkOpenTrust() result.Check {
	trust := &a.trust.OpenTrust
	asked := trust.Keys != nil || trust.Rules.MinStatus != ""
	live := a.transcript != nil && a.transcript.Session != nil
	if !asked && (!live || !a.declares(opentrust.PassportKind)) {
		return result.Check{}
	}
	var uses []*passportUse
	if live {
		var err error
		if uses, err = a.passportUses(); err != nil {
			return result.Failed(CheckOpenTrust, err)
		}
	}
	switch {
	case uses == nil && trust.Rules.MinStatus != "":
		return result.Failed(CheckOpenTrust, result.Refuse(codeOpenTrustNoPassport, "you ask for tools at %s, and no transcript at hand names a passport", trust.Rules.MinStatus))
	case uses == nil:
		return result.Skipped(CheckOpenTrust, codeOpenTrustNoPassport, "no transcript at hand names a passport")
	}
	return a.judgeUses(uses)
}

// judgeUses returns the first failure, or else the first doubt, or else the last pass.
func (a *audit) judgeUses(uses []*passportUse) (verdict result.Check) {
	for _, use := range uses {
		check := a.judgeUse(use)
		if check.Result == result.Fail {
			return check
		}
		// A passport under which nothing was forwarded says least.
		if verdict.ID == "" || verdict.Code == result.NotApplicable || verdict.Result == result.Pass && use.calls > 0 {
			verdict = check
		}
	}
	return verdict
}

func (a *audit) judgeUse(use *passportUse) result.Check {
	trust := &a.trust.OpenTrust
	tool, err := use.open(a.in.Folder, trust)
	switch {
	case err != nil:
		return result.Failed(CheckOpenTrust, err)
	case trust.Keys == nil && trust.Rules.MinStatus == "":
		return result.Skipped(CheckOpenTrust, codeOpenTrustKeysMissing, "a passport is tied in; name its registry's keys with --trust")
	case use.calls == 0:
		return result.Skipped(CheckOpenTrust, result.NotApplicable, "no call to "+tool.Passport.String()+" was forwarded")
	}
	tool.List = trust.List.AsOf(use.last)
	detail := fmt.Sprintf("%s was %s for %s", tool.Passport, tool.Status(), text.Count(use.calls, "call"))
	verdict := result.Passed(CheckOpenTrust, detail)
	for _, check := range append(checkListCovers(tool, trust.List, use.last), trust.Rules.Assess(tool, use.last)...) {
		if check.Result == result.Fail {
			check.ID, check.Detail = CheckOpenTrust, "at the call of "+use.last.Format(time.RFC3339)+", "+check.Detail
			return check
		}
		if verdict.Result == result.Pass && leavesDoubt(check) {
			verdict = result.Warned(CheckOpenTrust, check.Code, detail+"; but "+check.Detail)
		}
	}
	return verdict
}

// checkListCovers warns of what the whole list says about the time after it was
// signed, which is nothing, and about the time after the last call.
func checkListCovers(tool opentrust.Tool, list *opentrust.List, lastCall time.Time) []result.Check {
	if list == nil {
		return nil
	}
	if r, listed := list.Passport(tool.Passport.Slug, tool.Passport.Version); listed {
		return []result.Check{result.Warned(CheckOpenTrust, codeOpenTrustRevokedLate, "it was revoked afterwards: "+r.String())}
	}
	if list.UpdatedAt.Before(lastCall.Truncate(time.Second)) {
		return []result.Check{result.Warned(CheckOpenTrust, codeOpenTrustListEarly, "your revocation list is older than the last call")}
	}
	return nil
}
