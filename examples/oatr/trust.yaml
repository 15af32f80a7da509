# Copy this file to the folder that holds registry/ and root-keys.json.
version: 1
oatr:
  registry: registry
  root_keys: root-keys.json
  issuers: [acme-runtime]
