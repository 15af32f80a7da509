package agent

import "context"

// A Gate is a further condition on calls, such as a registry's say. It is
// asked only about calls that Cedar allows, and concurrently.
type Gate interface {
	// Name is the word by which the transcript knows the gate.
	Name() string
	// Admit judges a call. An error denies it.
	Admit(ctx context.Context, call Call) (Admission, error)
}

// An Admission is a Gate's answer.
type Admission struct {
	Allowed bool
	// Rule and Reason explain a denial, to the caller and in the transcript.
	Rule, Reason string
	// Attachments are kept whether or not the call is allowed.
	Attachments []Attachment
}

// An Attachment is a JSON document that is stored in the record's attestations
// folder, and tied by its digest to a transcript entry.
type Attachment struct {
	// Kind is a word of lower-case letters, digits and hyphens.
	Kind string
	Data []byte
}
