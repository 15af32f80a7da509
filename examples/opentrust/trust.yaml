version: 1
opentrust:
  keys: keys.json
  reviewer_keys: reviewers.json
  min_status: reviewer_signed
