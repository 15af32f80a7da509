// Package limits names every bound on input size, depth and count, so that
// the issuer and the verifier agree on them. docs/limits.md lists them.
package limits

import "fmt"

// Units of size.
const (
	KiB = 1 << 10
	MiB = 1 << 20
)

const (
	// Depth bounds the nesting of JSON and CBOR. Records nest four deep.
	Depth = 128
	// Members bounds the members of a JSON object, with those of the objects
	// around it.
	Members = 100_000
	// Record bounds one record. Inline evidence makes it about 12 KiB, and a
	// cMCP claim grows by about 100 bytes a call.
	Record = 4 * MiB
	// Entry bounds one transcript entry. A transcript's length is unbounded.
	Entry = 4 * MiB
	// Key bounds a key file or key set.
	Key = 1 * MiB
	// Token bounds a JSON Web Token.
	Token = 64 * KiB
	// Settings bounds a trust or config file.
	Settings = 1 * MiB
	// SettingsKeys bounds the keys of one mapping in such a file.
	SettingsKeys = 5000
	// Policy bounds all files of a Cedar bundle together.
	Policy = 4 * MiB
	// PolicyStatement bounds one Cedar policy, not counting its strings,
	// comments, commas and spaces.
	PolicyStatement = 16 * KiB
	// PolicyFiles bounds the number of files in a Cedar bundle's folder.
	PolicyFiles = 10_000
	// Attachment bounds one file in a record's attestations folder.
	Attachment = 4 * MiB
	// Message bounds one MCP message or API request, and so a kept payload.
	Message = 64 * MiB
	// Arguments bounds the values in those arguments of a call that its policy reads.
	Arguments = 250_000
	// NestedList bounds one list among them that holds lists or objects.
	NestedList = 1000
	// Pending bounds the calls of one session that wait for their answer, and
	// the messages in one JSON-RPC batch.
	Pending = 10_000
	// Name bounds a tool's name and the other labels that a caller supplies.
	Name = 1 * KiB
)

// SizeError reports input that is larger than its limit, in bytes.
type SizeError struct{ Limit int64 }

func (e *SizeError) Error() string {
	return "larger than the limit of " + Size(e.Limit)
}

// Size writes a number of bytes in the largest unit that divides it.
func Size(bytes int64) string {
	switch {
	case bytes%MiB == 0:
		return fmt.Sprintf("%d MiB", bytes/MiB)
	case bytes%KiB == 0:
		return fmt.Sprintf("%d KiB", bytes/KiB)
	}
	return fmt.Sprintf("%d bytes", bytes)
}
