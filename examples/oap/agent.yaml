version: 1
subject: spiffe://example.org/agent/support
model: example/support-model@2026-06
policy: refunds.cedar
data_class: internal
# No hardware is needed for the examples. Remove this line in a confidential VM.
platform: software
oap:
  signing_key: key.pem
  kid: oap:registry:2026-01
  state: state
  tools:
    issue_refund:
      pack: finance.payment.refund.v1
      passport: passport.json
