// Package transcript reads and hashes the list of an agent's tool calls, in
// memory that does not grow with its length.
package transcript

import (
	"bytes"
	"encoding/json"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/strictjson"
)

// An Entry is one event of a live session. The names are cMCP's wherever the
// meaning is the same. A transcript from elsewhere may hold any objects.
type Entry struct {
	Sequence  int64     `json:"sequence_number"`
	Time      time.Time `json:"timestamp_utc"`
	SessionID string    `json:"session_id"`
	Type      EntryType `json:"entry_type"`
	// Session is set on a SessionStart that this module wrote.
	Session *Session `json:"trace_attest,omitzero"`

	// CallID ties a ToolResult to its ToolCall.
	CallID         string   `json:"call_id,omitzero"`
	ToolName       string   `json:"tool_name,omitzero"`
	ServerIdentity string   `json:"server_identity,omitzero"`
	Decision       Decision `json:"policy_decision,omitzero"`
	// Rule holds the ids of the deciding rules, separated by commas.
	Rule string `json:"policy_rule_matched,omitzero"`
	// Reason says why a call was denied, a message refused or a session ended.
	Reason string `json:"reason,omitzero"`
	// Gate names the gate that denied a call which Cedar had allowed.
	Gate string `json:"denied_by_gate,omitzero"`
	// Context is the Cedar context of the decision, without the arguments.
	Context json.RawMessage `json:"policy_context,omitzero"`
	// Arguments are the call's own, where a transcript from elsewhere has them.
	// A live session writes only their hash.
	Arguments json.RawMessage `json:"arguments,omitzero"`
	// Sensitivity is the highest data class touched, this call included.
	Sensitivity string `json:"session_sensitivity_after,omitzero"`
	// RequestHash covers the arguments and ResponseHash the answer, as sent.
	RequestHash  digest.Digest `json:"request_payload_hash,omitzero"`
	ResponseHash digest.Digest `json:"response_payload_hash,omitzero"`
	// Outcome is "ok" or "error" on a ToolResult.
	Outcome       string        `json:"outcome,omitzero"`
	LatencyMicros int64         `json:"latency_us,omitzero"`
	Attestations  []Attestation `json:"attestations,omitempty"`

	PrevHash string `json:"prev_entry_hash"`
	Hash     string `json:"entry_hash,omitzero"`
}

// EntryType says what an Entry records.
type EntryType string

// The types of entry that this module writes.
const (
	SessionStart EntryType = "session_start"
	// ToolCall is a call and its decision, written before it is forwarded.
	ToolCall EntryType = "tool_call"
	// ToolResult is a call's answer. A call without one has an unknown outcome.
	ToolResult EntryType = "tool_result"
	// Refused is a message that was too ambiguous or large to decide.
	Refused    EntryType = "refused"
	SessionEnd EntryType = "session_end"
	// SessionRecovered ends a transcript that was rebuilt after a crash.
	SessionRecovered EntryType = "session_recovered"
)

// Decision is what became of a call.
type Decision string

// The decisions.
const (
	Allow Decision = "allow"
	Deny  Decision = "deny"
	// AdvisoryDeny is a call that was forwarded, though it would be denied.
	AdvisoryDeny Decision = "advisory_deny"
)

// Version is the version of the entries that this module writes.
const Version = 1

// Session places a transcript among those of one running agent.
type Session struct {
	Version int `json:"version"`
	// Number counts the transcripts begun under one signing key, from 1, so
	// that a missing record shows.
	Number int64 `json:"record_number"`
	// Part counts the records of a session that is issued by interval, from 1.
	Part int `json:"part"`
}

// An Attestation ties a file in the record's attestations folder to an entry.
type Attestation struct {
	// Kind is a word such as "oap-decision".
	Kind   string        `json:"kind"`
	Digest digest.Digest `json:"digest"`
}

// File returns the attestation's name in the attestations folder.
func (a Attestation) File() string { return a.Kind + "-" + a.Digest.Hex() + ".json" }

// PayloadFile returns the name of a kept payload in the payloads folder.
func PayloadFile(hash digest.Digest) string { return hash.Hex() + ".json" }

// decodeEntry makes what it can of an entry. Others may use our names for
// values of other types; then only what describes the call is kept.
func decodeEntry(v strictjson.Value) Entry {
	var entry Entry
	if v.Decode(&entry) != nil {
		entry = Entry{
			ToolName:  v.Get("tool_name").Text(),
			Decision:  Decision(v.Get("policy_decision").Text()),
			Arguments: bytes.Clone(v.Get("arguments").Bytes()),
		}
	}
	entry.Type = typeOf(v)
	return entry
}

// typeOf takes an entry without a type for a call.
func typeOf(entry strictjson.Value) EntryType {
	kind := entry.Get("entry_type")
	if !kind.Exists() || kind.Kind() == strictjson.Null || kind.Is(string(ToolCall)) {
		return ToolCall
	}
	return EntryType(kind.Text())
}
