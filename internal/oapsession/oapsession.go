// Package oapsession holds what the agent's OAP gate leaves in a record for
// the verifier, so that neither imports the other.
package oapsession

import (
	"cmp"
	"fmt"

	"github.com/trace-attest/trace/internal/strictjson"
)

// The kinds of attachment.
const (
	// KindGate is a Gate, tied to the first entry.
	KindGate = "oap-gate"
	// KindDecision and KindPassport are tied to each call that a pack judged.
	KindDecision = "oap-decision"
	KindPassport = "oap-passport"
)

// Version is the version of a Gate's JSON form.
const Version = 1

// A Gate says which tools needed a decision, so that a call without one shows.
type Gate struct {
	Version int `json:"version"`
	// Tools maps a tool's name to the id of its pack.
	Tools map[string]string `json:"tools"`
}

// Parse reads a Gate.
func Parse(data []byte) (gate Gate, err error) {
	document, err := strictjson.Parse(data)
	if version, _ := document.Get("version").Int(); err == nil && version != Version {
		return gate, fmt.Errorf("found version %d, and this program reads version %d; upgrade it", version, Version)
	}
	err = cmp.Or(err, document.DecodeClosed(&gate))
	return gate, err
}
