version: 1
keys:
  - ../../record/v0.1/signer.jwk
  - ../../record/v0.2/signer.jwk
  - ../../record/v0.3-draft/signer.jwk
  - '{"crv":"P-256","kty":"EC","x":"LqhEbwAHcz1EeZide_kvUycU9oAXLKtMzzyU08USxUA","y":"BRfDFcdDtnUj-hwnRpi5DNcuTtXD_WZ61GSSuwIsj34"}'
policies:
  - ../../policy
  - sha256:e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855
max_age: none
require_level: 0
