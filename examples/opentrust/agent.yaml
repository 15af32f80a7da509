version: 1
subject: spiffe://example.org/agent/support
model: example/support-model@2026-06
policy: ../policy
data_class: internal
platform: software
opentrust:
  # This passport may be cached for a century, so that the example needs no
  # current list. For a real one, add registry or revocations.
  passport: passport.json
  keys: keys.json
  reviewer_keys: reviewers.json
  min_status: reviewer_signed
