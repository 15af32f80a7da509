// Package trace is the front page of TRACE Attest, which signs and checks
// records of what an AI agent ran, under which rules, and what it did.
//
// To issue records, start with package agent; to judge them, with package
// appraisal. The examples below show both. Every judgement is a result.Result,
// in which a check that did not run is a skip and never a pass.
//
// A program written against one release keeps working with later ones, and
// what one release stored opens in later ones.
package trace
