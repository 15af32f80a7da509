# Pinned from one run of "spiffe://example.org/agent",
# on intel-tdx, issued at 2026-12-21T15:47:18Z.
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
  - platform: intel-tdx
    registers:
      measurement: sha384:d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1d1
      mrconfigid: sha384:000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000
      rtmr0: sha384:356b8d017c151418683781ffe653c5dbe8d08c1e0ae61855522b3f11ca3934878b08720464f8e571b5a51574650a838c
      rtmr1: sha384:1eeb6482aa8e9f78d63bfcc444355072a3fbcfa80a234dfe66e86de8fe768831fc5e909fd47f40c2f803b321778f52f8
      rtmr2: sha384:2b3294dc86df6bda47f75d88e4a1acf36599c06b1b62cdaf1e9b79760582f0cfef4f1832e558242bef292e8d49c0bcd3
      rtmr3: sha384:000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000

# Collateral expires, so it is not pinned. Keep a folder fresh with
# "trace-verify collateral fetch", and name it here or with --collateral.
# collateral: [collateral]
require_collateral: false

tdx:
  # No firmware older than this run's. Raise it when the vendor mends a flaw.
  minimum_tcb:
    "TDX_01": {microcode: 2, module: 5, pce: 13, qe: 4}
  roots:
    - |
      -----BEGIN CERTIFICATE-----
      MIIBfDCCASGgAwIBAgITGdpQ8NOB4F9tgC3AlGmt0yTEmDAKBggqhkjOPQQDAjAc
      MRowGAYDVQQDExFJbnRlbCBTR1ggUm9vdCBDQTAeFw0yNjEyMjExNDQ3MTdaFw0y
      NzEyMTYxNTQ3MTdaMBwxGjAYBgNVBAMTEUludGVsIFNHWCBSb290IENBMFkwEwYH
      KoZIzj0CAQYIKoZIzj0DAQcDQgAEzclSJMuskqGyDKm26qtU6v298PHZyb1nXUeU
      lrGfHDy5AhWUOITv228o6SLd7e9hbng1TIYMEmxJkNHbP89A0KNCMEAwDgYDVR0P
      AQH/BAQDAgEGMA8GA1UdEwEB/wQFMAMBAf8wHQYDVR0OBBYEFD8FqI03wG4ezPnS
      Bh4NvNc32ZJ7MAoGCCqGSM49BAMCA0kAMEYCIQDNWkRWpePjaRaiU/bp6kDCBp+z
      zgRQwQiUvrwuWtsWugIhAJLVZBmYPolFFrgLdPcQwv4GmFXn4C5VLNa8XiXTY8Mp
      -----END CERTIFICATE-----
