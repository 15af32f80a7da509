package agent

import "time"

// The defaults of Access.
const (
	DefaultMaxSessions = 256
	DefaultIdleTimeout = 30 * time.Minute
)

// Access says who may use an HTTP front of the agent (packages mcp and api),
// and how much of it.
type Access struct {
	// Token is what callers must send. Without one, only connections to a
	// loopback address or a unix socket are served.
	Token string
	// MaxSessions bounds the sessions that are open at once.
	MaxSessions int
	// IdleTimeout ends a session, with its record, that has had no request for so long.
	IdleTimeout time.Duration
}
