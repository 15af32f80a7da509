package opentrust

// The words by which a transcript knows OpenTrust.
const (
	// GateName is the gate that denied a call.
	GateName = "opentrust"
	// PassportKind is the attestation that holds the passport of the tool.
	PassportKind = "opentrust-passport"
	// DependencyKind is an attestation that holds the passport of a dependency.
	DependencyKind = "opentrust-dependency"
)
