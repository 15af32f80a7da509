package appraisal

import (
	"crypto/sha256"
	"crypto/sha512"
	"errors"
	"io"
	"io/fs"
	"slices"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/chain"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
	"github.com/trace-attest/trace/transcript"
)

const (
	codeTranscriptMissing   result.Code = "transcript_missing"
	codeTranscriptUnclaimed result.Code = "transcript_unclaimed"
	codeTranscriptMismatch  result.Code = "transcript_mismatch"
	codeCallCountMismatch   result.Code = "call_count_mismatch"
	codeChainBroken         result.Code = "chain_broken"
	codeBundleSignature     result.Code = "bundle_signature_invalid"
	codeSessionUnfinished   result.Code = "session_unfinished"
)

// ErrNoTranscript is the error of Entries and Replay for a record whose
// transcript is not at hand.
var ErrNoTranscript = errors.New("no transcript")

func (a *audit) checkTranscript() result.Check {
	claimed := a.claims.ToolTranscript
	if claimed == nil && a.in.Transcript != nil {
		return result.Failed(CheckTranscript, result.Refuse(codeTranscriptUnclaimed, "you gave a transcript, but the record commits to none"))
	}
	if claimed == nil {
		return result.Skipped(CheckTranscript, codeTranscriptUnclaimed, "the record says nothing about tool calls")
	}
	summary, err := readTranscript(a.in, a.record, nil)
	switch {
	case errors.Is(err, ErrNoTranscript):
		return result.Skipped(CheckTranscript, codeTranscriptMissing, "none is at hand, so the calls are only claimed")
	case err != nil:
		return result.Failed(CheckTranscript, err)
	case claimed.CallCount != nil && *claimed.CallCount != summary.Calls:
		return result.Failed(CheckTranscript, result.Refuse(codeCallCountMismatch,
			"the record counts %d calls, and its transcript holds %d", *claimed.CallCount, summary.Calls))
	}
	a.transcript = &summary
	detail := "it matches the record: " + text.Count(summary.Calls, "call")
	switch {
	case summary.Session == nil || summary.Last == transcript.SessionEnd:
		return result.Passed(CheckTranscript, detail)
	case summary.Last == transcript.SessionRecovered:
		detail += "; but the session did not end cleanly, and this was rebuilt from its journal"
	default:
		detail += "; but this is a checkpoint: the session did not end here, and more calls may have followed"
	}
	return result.Warned(CheckTranscript, codeSessionUnfinished, detail)
}

// declares reports whether a live session began with an attestation of a kind.
// The attestations folder would not do: whoever removed it would remove a check.
func (a *audit) declares(kind string) bool {
	return slices.ContainsFunc(a.transcript.Attestations, func(t transcript.Attestation) bool { return t.Kind == kind })
}

// Entries passes each entry of the record's transcript to visit. It hashes
// them again, so what visit saw counts only if the error is nil.
func Entries(in Input, of *record.Record, visit func(transcript.Entry) error) error {
	if of == nil || of.Claims.ToolTranscript == nil {
		return ErrNoTranscript
	}
	_, err := readTranscript(in, of, visit)
	return err
}

// readTranscript returns an error unless the transcript is the record's own.
func readTranscript(in Input, of *record.Record, visit func(transcript.Entry) error) (transcript.Summary, error) {
	file, name, err := openTranscript(in)
	if err != nil {
		return transcript.Summary{}, err
	}
	defer file.Close()
	want := of.Claims.ToolTranscript.Hash
	options := transcript.Options{Visit: visit, FollowChain: of.Gateway != nil}
	wide := sha512.New384()
	if len(want.Sum()) == wide.Size() {
		options.Canonical = wide
	}
	// Upstream's tutorial hashes the file as it lies, so that hash counts too.
	asSaved := sha256.New()
	summary, err := transcript.Read(io.TeeReader(file, asSaved), options)
	switch {
	case errors.Is(err, chain.ErrBroken):
		return summary, result.Refuse(codeChainBroken, "%s: %w", name, err)
	case err != nil:
		return summary, input.Named(name, err)
	case of.Gateway != nil:
		return summary, matchChain(summary, of)
	case summary.Hash == want, digest.FromSum(asSaved.Sum(nil)) == want, options.Canonical != nil && digest.FromSum(wide.Sum(nil)) == want:
		return summary, nil
	}
	return summary, result.Refuse(codeTranscriptMismatch, "%s hashes to %s, and the record says %s", name, summary.Hash, want)
}

func openTranscript(in Input) (file io.ReadCloser, name string, err error) {
	if in.Transcript != nil {
		file, err = in.Transcript()
		return file, "the transcript", err
	}
	if in.Folder != nil {
		for _, name := range [...]string{record.TranscriptFile, record.AuditBundleFile} {
			if file, err := input.OpenIn(in.Folder, name); !errors.Is(err, fs.ErrNotExist) {
				return file, name, err
			}
		}
	}
	return nil, "", ErrNoTranscript
}

// matchChain compares an audit chain with all that a cMCP claim says about it.
func matchChain(summary transcript.Summary, of *record.Record) error {
	found, want := summary.Chain, of.Gateway.AuditChain
	if found.Root != want.Root || found.Tip != want.Tip || summary.Entries != want.Length || "sha256:"+found.Tip != string(of.Claims.ToolTranscript.Hash) {
		return result.Refuse(codeTranscriptMismatch, "found a chain of %s that ends in %s, and the record names one of %d that ends in %s",
			text.Count(summary.Entries, "entry"), found.Tip, want.Length, of.Claims.ToolTranscript.Hash.Hex())
	}
	if found.BundleSignature == "" {
		return nil // the signed tip already covers every entry
	}
	signature, err := b64.Decode(found.BundleSignature)
	if err != nil || of.Claims.Confirmation.Key.Verify(found.BundleHash.Sum(), signature) != nil {
		return result.Refuse(codeBundleSignature, "the audit bundle's own signature is not by the record's key")
	}
	return nil
}
