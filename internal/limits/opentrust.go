package limits

const (
	// OpenTrustPassport bounds a tool's passport. Real ones have 2 to 6 KiB.
	OpenTrustPassport = 1 * MiB
	// OpenTrustDependencies bounds the dependencies that one passport names,
	// and the passports that are gathered for one tool.
	OpenTrustDependencies = 256
	// OpenTrustReviews bounds the reviewer attestations in one passport.
	OpenTrustReviews = 256
	// OpenTrustList bounds a revocation list. An entry takes about 100 bytes.
	OpenTrustList = 32 * MiB
	// OpenTrustRevocations bounds the distinct entries of a revocation list.
	OpenTrustRevocations = 250_000
	// OpenTrustDepth bounds the nesting in a document larger than a passport may
	// be. A list nests four deep.
	OpenTrustDepth = 16
	// OpenTrustCache bounds the passports that a client keeps.
	OpenTrustCache = 1024
	// OpenTrustChanges bounds how often a tool's passports may change within
	// one record.
	OpenTrustChanges = 1000
	// OpenTrustAmount bounds the characters, and the exponent, of an amount.
	OpenTrustAmount = 100
	// OpenTrustWebhook bounds a webhook's body.
	OpenTrustWebhook = 1 * MiB
	// OpenTrustWebhooks bounds the deliveries that are remembered in memory.
	OpenTrustWebhooks = 500_000
	// OpenTrustRPC bounds one answer of a blockchain node.
	OpenTrustRPC = 4 * MiB
)
