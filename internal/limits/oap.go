package limits

import "time"

const (
	// OAPDocument bounds an OAP passport, decision or request context. Each is
	// about 1 KiB.
	OAPDocument = 1 * MiB
	// OAPAmount bounds an amount, count or limit. Past it, JSON parsers
	// disagree about which number was written.
	OAPAmount = 1<<53 - 1
	// OAPLifetime bounds the lifetime of a decision that is signed here.
	OAPLifetime = 24 * time.Hour
)
