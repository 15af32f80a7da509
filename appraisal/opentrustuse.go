package appraisal

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
	"github.com/trace-attest/trace/transcript"
)

// A passportUse is one set of passports, with the calls forwarded under it.
type passportUse struct {
	// attestations are the tool's passport, and then its dependencies'.
	attestations []transcript.Attestation
	calls        int64
	// last is the time of the last of those calls, or else of the first mention.
	last time.Time
}

// passportUses returns nil for a transcript that does not begin with a passport.
// A call counts under the passports that it carries, or else under those.
func (a *audit) passportUses() ([]*passportUse, error) {
	var log passportLog
	if err := Entries(a.in, a.record, log.visit); err != nil {
		return nil, err
	}
	return log.uses, nil
}

type passportLog struct {
	uses    []*passportUse
	entries int64
}

func (l *passportLog) visit(entry transcript.Entry) error {
	if l.entries++; l.entries > 1 && (l.uses == nil || entry.Type != transcript.ToolCall) {
		return nil
	}
	use, err := l.useOf(entry)
	switch {
	case use == nil, entry.Type != transcript.ToolCall, entry.Decision == transcript.Deny:
		return err
	case entry.Gate == opentrust.GateName:
		return result.Refuse(codeOpenTrustOverridden, "call %s was forwarded though OpenTrust denied it: %s", text.Quote(entry.CallID), text.Quote(entry.Reason))
	}
	use.calls++
	if entry.Time.After(use.last) {
		use.last = entry.Time
	}
	return nil
}

func (l *passportLog) useOf(entry transcript.Entry) (*passportUse, error) {
	tied := slices.DeleteFunc(entry.Attestations, func(a transcript.Attestation) bool {
		return a.Kind != opentrust.PassportKind && a.Kind != opentrust.DependencyKind
	})
	switch {
	case len(tied) == 0 && l.uses == nil:
		return nil, nil
	case len(tied) == 0:
		return l.uses[0], nil
	}
	for _, use := range slices.Backward(l.uses) {
		if slices.Equal(use.attestations, tied) {
			return use, nil
		}
	}
	if len(l.uses) == limits.OpenTrustChanges || len(tied) > 1+limits.OpenTrustDependencies {
		return nil, fmt.Errorf("it is past the limit of %d sets of passports, or of %d dependencies", limits.OpenTrustChanges, limits.OpenTrustDependencies)
	}
	l.uses = append(l.uses, &passportUse{attestations: tied, last: entry.Time})
	return l.uses[len(l.uses)-1], nil
}

// open reads the passports and, if the auditor asks anything of them, verifies them.
func (u *passportUse) open(folder fs.FS, trust *OpenTrustTrust) (tool opentrust.Tool, err error) {
	for i, tied := range u.attestations {
		data, err := readPassportFile(folder, tied, i == 0)
		if err != nil {
			return tool, result.Refuse(codeOpenTrustAttachment, "%w", err)
		}
		if trust.Keys == nil && trust.Rules.MinStatus == "" {
			continue
		}
		switch passport, err := opentrust.OpenPassport(data, trust.Keys, trust.Variants, u.last); {
		case i == 0 && err != nil:
			return tool, input.Named("the tool's passport", err)
		case i == 0:
			tool.Passport = passport
		case err == nil: // a dependency that does not verify is missing, which caps the status
			passport.Document = nil
			tool.Dependencies = append(tool.Dependencies, passport)
		}
	}
	return tool, nil
}

func readPassportFile(folder fs.FS, tied transcript.Attestation, ofTool bool) ([]byte, error) {
	if !tied.Digest.Valid() || ofTool != (tied.Kind == opentrust.PassportKind) {
		return nil, fmt.Errorf("an entry must name one %s by its digest, and then the dependencies", opentrust.PassportKind)
	}
	name := path.Join(record.AttestationsFolder, tied.File())
	if folder == nil {
		return nil, fmt.Errorf("%s is not at hand; verify the record in its folder", name)
	}
	data, err := input.ReadIn(folder, name, limits.OpenTrustPassport)
	if err == nil && digest.Of(data) != tied.Digest {
		err = fmt.Errorf("%s is not the file that the transcript names", name)
	}
	return data, err
}
