version: 1
oap:
  keys: [jwks.json]
