version: 1
keys: [json/signer.jwk, cose/signer.jwk]
logs:
  - id: sample-log
    entries: [entries.jsonl]
revocations: [revocations.json]
revocation_authorities: [authority.pem]
artifacts: [workload]
builders: [https://ci.example.org]
