# Pinned from one run of "spiffe://example.org/agent",
# on amd-sev-snp, issued at 2026-12-21T15:47:18Z.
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
# This names the workload only if its kernel and initrd are measured at launch.
reference_values:
  - platform: amd-sev-snp
    registers:
      measurement: sha384:a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1
      host_data: sha256:0000000000000000000000000000000000000000000000000000000000000000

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
