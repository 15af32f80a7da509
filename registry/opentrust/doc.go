// Package opentrust is the relying party's side of OpenTrust, a registry whose
// signed passports describe tools.
//
// OpenPassport and OpenList say whether a document is the registry's. Rules
// say whether a tool is good enough, and whether it may be called now. A Client
// fetches and caches the documents, from a registry that the caller names.
//
// The packages identity, webhook and payment are for the other direction: a
// tool that checks its callers. Every refusal carries a code for result.CodeOf.
package opentrust
