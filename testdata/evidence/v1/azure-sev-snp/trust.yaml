# Pinned from one run of "spiffe://example.org/agent",
# on azure-cvm-sev-snp, issued at 2026-12-21T15:47:18Z.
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
  - platform: azure-cvm-sev-snp
    registers:
      measurement: sha384:a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1
      host_data: sha256:0000000000000000000000000000000000000000000000000000000000000000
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

# Collateral expires, so it is not pinned. Keep a folder fresh with
# "trace-verify collateral fetch", and name it here or with --collateral.
# collateral: [collateral]
require_collateral: false

sev_snp:
  # No firmware older than this run's. Raise it when the vendor mends a flaw.
  minimum_tcb:
    "Milan": {bootloader: 3, microcode: 200, snp: 20, tee: 0}
  roots:
    - |
      -----BEGIN CERTIFICATE-----
      MIIBazCCARCgAwIBAgIUcqBnoNtDiHUoaGZUU/xc+rWEu+gwCgYIKoZIzj0EAwIw
      EzERMA8GA1UEAxMIVGVzdCBBUkswHhcNMjYxMjIxMTQ0NzE3WhcNMjcxMjE2MTU0
      NzE3WjATMREwDwYDVQQDEwhUZXN0IEFSSzBZMBMGByqGSM49AgEGCCqGSM49AwEH
      A0IABBSfTxP5T+NXOobAKsdfPmB7mVoJycD+qFWUsVYOnel4jZMI9rM9vWqbjHdk
      /HTE8V8uVSuGapBAtzDyRemMvkajQjBAMA4GA1UdDwEB/wQEAwIBBjAPBgNVHRMB
      Af8EBTADAQH/MB0GA1UdDgQWBBTiPtju3iyLlzjsaELiAw3VHIH3RDAKBggqhkjO
      PQQDAgNJADBGAiEA08+oLsdcJbI7JtBsd+bHoUTVbQuFZ6ERwFbwoQKiYU4CIQDb
      TLU3PUSJGl+TKWZAC0dRzzw5mSk+tYlhWfVyWMTobQ==
      -----END CERTIFICATE-----
