package limits

const (
	// Evidence bounds evidence.json, or a raw report or quote. With its event
	// log and collateral, real evidence is under 400 KiB.
	Evidence = 4 * MiB
	// EventLog bounds the firmware's event log. Real ones are under 256 KiB.
	EventLog = 2 * MiB
	// EvidenceItems bounds the certificates, CRLs and signed documents that
	// come with one piece of evidence. Real evidence has up to 9.
	EvidenceItems = 64
	// CertificateTable bounds the certificates that an SEV-SNP host appends to
	// a report. Linux passes on at most 16 KiB.
	CertificateTable = 32 * KiB
	// Collateral bounds one file in a collateral folder; larger ones are ignored.
	Collateral = 1 * MiB
	// CollateralFolder bounds all the collateral in one folder together: about
	// 10,000 certificates.
	CollateralFolder = 16 * MiB
	// Machines bounds how many machines' verified chains a verifier remembers.
	Machines = 1024
)
