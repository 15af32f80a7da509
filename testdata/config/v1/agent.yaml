version: 1
subject: did:web:example.org
model: example/support-model@2026-06
policy: ../../policy
data_class: internal
enforcement_mode: enforce
platform: software
nonce: "12345"
profile: v0.2
format: json
alg: ES256
weights_digest: sha256:1111111111111111111111111111111111111111111111111111111111111111
aibom_uri: https://example.org/bom
rim_uri: https://example.org/rim
firmware_version: 1.10
policy_version: "7"
policy_uri: https://example.org/policy
transcript_uri: https://example.org/calls
slsa_level: 2
builder: https://example.org/ci
build_digest: sha256:2222222222222222222222222222222222222222222222222222222222222222
provenance_uri: https://example.org/slsa
provenance_depth: surface
appraisal_verifier: https://example.org/verifier
appraisal_policy_ref: urn:example:rules
transparency: https://example.org/log/1
parent: ../../record/v0.2
credential_id: grant-1
origin: {kind: self, producer: example}
references:
  - {rel: approval, id: ticket-7, resolver: https://example.org/tickets}
server_identity: shop
keep_payloads: true
interval: 1h
checkpoint_interval: 1s
idle_timeout: 10m
max_sessions: 8
data_classes: [public, internal, pii]
tools:
  issue_refund:
    data_class: pii
    context: {compliance_domain: payments, limits: {daily: 500}}
