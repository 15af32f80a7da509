version: 1
subject: spiffe://example.org/agent/support
model: example/support-model@2026-06
policy: policy
data_class: internal
# No hardware is needed for the examples. Remove this line in a confidential VM.
platform: software
tools:
  issue_refund:
    data_class: confidential
