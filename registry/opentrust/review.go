package opentrust

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust/internal/signed"
	"github.com/trace-attest/trace/result"
)

// The codes of the review check.
const (
	CodeReviewMissing   result.Code = "opentrust_review_missing"
	CodeReviewMismatch  result.Code = "opentrust_review_mismatch"
	CodeReviewFuture    result.Code = "opentrust_review_future"
	CodeSelfReview      result.Code = "opentrust_self_review"
	CodeKeyOwner        result.Code = "opentrust_key_owner"
	CodeReviewUnchecked result.Code = "opentrust_review_unchecked"
)

// A review is an entry of review_history. Its words are kept as written,
// because the reviewer signed them so.
type review struct {
	Status      string           `json:"status"`
	Timestamp   string           `json:"timestamp"`
	Reviewer    string           `json:"reviewer"`
	Attestation strictjson.Value `json:"attestation"`
}

// checkReviews wants one good attestation. The history may also hold those of
// earlier versions, so if none is good it reports on the last.
func (p *Passport) checkReviews(reviewers *KeySet, at time.Time) result.Check {
	if !p.Status.AtLeast(ReviewerSigned) {
		return result.Skipped(CheckReview, result.NotApplicable, "this status needs no reviewer's attestation")
	}
	err := result.Refuse(CodeReviewMissing, "the status %s needs a reviewer's attestation, and the passport has none", p.Status)
	for _, r := range p.reviews {
		if !Status(r.Status).AtLeast(ReviewerSigned) {
			continue
		}
		switch err = r.check(p, reviewers, at); {
		case err != nil:
			err = fmt.Errorf("the review by %s: %w", text.Quote(r.Reviewer), err)
		case reviewers == nil:
			return result.Skipped(CheckReview, CodeReviewUnchecked, "no reviewer keys were given; it is the registry's word")
		case len(p.Authors) == 0:
			return result.Warned(CheckReview, CodeReviewUnchecked, "it is signed, but names no author to rule out self-review")
		default:
			return result.Passed(CheckReview, text.Quote(r.Reviewer)+" signed this version at "+r.Timestamp)
		}
	}
	return result.Failed(CheckReview, err)
}

// check leaves out the signature if there are no reviewers' keys.
func (r review) check(p *Passport, reviewers *KeySet, at time.Time) error {
	payload := p.Slug + ":" + p.Version + ":" + r.Status + ":" + r.Timestamp
	signedAt, err := time.Parse(time.RFC3339, r.Timestamp)
	switch stated := r.Attestation.Get("payload"); {
	case err != nil || r.Reviewer == "":
		return fmt.Errorf("want a reviewer and an RFC 3339 timestamp, found the time %s", text.Quote(r.Timestamp))
	case !stated.Is(payload):
		return result.Refuse(CodeReviewMismatch, "it attests %s, and this passport needs %s", text.Quote(stated.Text()), text.Quote(payload))
	case signedAt.After(at.Add(ClockSkew)):
		return result.Refuse(CodeReviewFuture, "it is dated %s, after %s", stamp(signedAt), stamp(at))
	case slices.ContainsFunc(p.Authors, func(author string) bool { return strings.EqualFold(author, r.Reviewer) }):
		return result.Refuse(CodeSelfReview, "the reviewer is one of the tool's authors")
	}
	block, err := signed.Read(r.Attestation)
	if err != nil || reviewers == nil {
		return err
	}
	key, err := reviewers.Find(block.KeyID)
	if err != nil {
		return err
	}
	// The reviewer's name is outside the payload, so only the key can vouch for it.
	if !key.BelongsTo(r.Reviewer) {
		return result.Refuse(CodeKeyOwner, "the key %s is registered to %s", text.Quote(key.ID), text.Quote(key.Owner))
	}
	if err := key.ValidAt(signedAt, 0); err != nil {
		return err
	}
	sum := sha256.Sum256([]byte(payload))
	return key.Verify(sum[:], block.Signature)
}
