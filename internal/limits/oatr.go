package limits

const (
	// OATRFile bounds a manifest or a revocation list. The public manifest has
	// about 1 KiB an issuer, and a compact one of 100,000 issuers about 56 MiB.
	OATRFile = 64 * MiB
	// OATREntry bounds one entry of such a file, and any member that is no list.
	OATREntry = 128 * KiB
	// OATRMembers bounds the top-level members of a file larger than OATREntry.
	OATRMembers = 32
	// OATREntries bounds the issuers in a manifest, and each list of revocations.
	OATREntries = 200_000
	// OATRKeys bounds the keys of one issuer.
	OATRKeys = 100
	// OATRProblems bounds how many odd entries a result lists. The rest are counted.
	OATRProblems = 20
	// OATRTokenFile bounds a file that holds a token or an ownership proof. It
	// leaves room for a Token in UTF-16.
	OATRTokenFile = 4 * Token
	// OATRTokens bounds the tokens in a record's attestations folder.
	OATRTokens = 64
	// OATRNonces is how many used nonces a service remembers, unless it says
	// otherwise: 800 requests a second, in about 40 MiB.
	OATRNonces = 250_000
)
