version: 1
oap:
  keys: [jwks.json]
  passports: [passport.json]
  tools:
    issue_refund: finance.payment.refund.v1
