# Pinned from one run of "spiffe://example.org/agent",
# on tpm2, issued at 2026-12-21T15:47:18Z.
# You vouch for that run: each value here was copied from it, and nothing has
# checked that it is good. Compare them with your own build where you can.
version: 1

# The Cedar bundle that the run named.
policies:
  - sha256:77f427ad4850a2a361581a0c721b7884b322055304656afbab9e576f5329788c

# Each run has its own key, which counts only if hardware vouches for it.
require_level: 1
require_sealed_policy: true

# What was measured. Remove a register that differs between good machines, and
# add an entry for each further image.
reference_values:
  - platform: tpm2
    registers:
      pcr0: sha256:3e287e57770de15677579228044a2abe6ca7c39d61de4b8a47fd6b7209dd0bab
      pcr1: sha256:0000000000000000000000000000000000000000000000000000000000000000
      pcr2: sha256:0000000000000000000000000000000000000000000000000000000000000000
      pcr3: sha256:0000000000000000000000000000000000000000000000000000000000000000
      pcr4: sha256:457040d352c9be3893642229b99cb41ab79c24f00c00bfc2dbfbac0f8cf207fe
      pcr5: sha256:0000000000000000000000000000000000000000000000000000000000000000
      pcr6: sha256:0000000000000000000000000000000000000000000000000000000000000000
      pcr7: sha256:0000000000000000000000000000000000000000000000000000000000000000
      pcr8: sha256:0000000000000000000000000000000000000000000000000000000000000000
      pcr9: sha256:5c1d070ec5d29dc510a2b42e695f04c04407f7b9454a63b65727c3e1b8ccfbc1
      pcr11: sha256:0000000000000000000000000000000000000000000000000000000000000000
      pcr12: sha256:0000000000000000000000000000000000000000000000000000000000000000
      pcr13: sha256:0000000000000000000000000000000000000000000000000000000000000000
      pcr14: sha256:0000000000000000000000000000000000000000000000000000000000000000

# You vouch that each key here is in the TPM of a machine that you trust.
tpm:
  attestation_keys:
    - |
      -----BEGIN PUBLIC KEY-----
      MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAE/ouS0hSchlK764/+TK2H/eqL7Cih
      BRffy1MwIhBWgE6JdxDsnLbaiVQ5sXaii7RYVz+f5nsQVtY1FhYi3+aUNA==
      -----END PUBLIC KEY-----
