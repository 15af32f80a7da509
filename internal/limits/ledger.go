package limits

const (
	// BatchRecords bounds the records that one run of "anchor" takes.
	BatchRecords = 250_000
	// Proof bounds an inclusion proof. The longest has 62 hashes, in 5 KiB.
	Proof = 64 * KiB
	// LogEntry bounds one entry of a log.
	LogEntry = 64 * KiB
	// LogEntries bounds the entries of one log, which are kept in memory.
	LogEntries = 300_000
	// BatchID bounds the ID of a log entry, in bytes.
	BatchID = 128
	// Revocations bounds a revocation bundle: about 8,000 statements.
	Revocations = 4 * MiB
	// DelegationDepth bounds the parents between a record and its chain's root.
	DelegationDepth = 64
)
