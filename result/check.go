package result

import (
	"errors"
	"fmt"
)

// Outcome is how one check ended.
type Outcome string

// The outcomes. A check that did not run is a Skip, never a Pass.
const (
	Pass Outcome = "pass"
	Fail Outcome = "fail"
	Warn Outcome = "warn"
	Skip Outcome = "skip"
)

// A Code names a cause for programs, and never changes.
// "trace-verify explain CODE" says what it means.
type Code string

// Codes that any check may give.
const (
	// OK is the code of a check that passed.
	OK Code = "ok"
	// Malformed is the code of input that could not be read.
	Malformed Code = "malformed"
	// NotReached is the code of a check that an earlier failure kept from running.
	NotReached Code = "not_reached"
	// NotApplicable is the code of a skipped check that has nothing to ask of
	// this input. It alone does not keep a result from being affirming.
	NotApplicable Code = "not_applicable"
)

// A Check is one question about the input, with its answer.
type Check struct {
	ID     string  `json:"id"`
	Result Outcome `json:"result"`
	Code   Code    `json:"code"`
	// Detail gives what was found, what was wanted, and the fix.
	Detail string `json:"detail"`
}

// Passed is a check that ran and found nothing wrong.
func Passed(id, detail string) Check { return Check{id, Pass, OK, detail} }

// Warned is a check that ran and proved less than it should.
func Warned(id string, code Code, detail string) Check { return Check{id, Warn, code, detail} }

// Skipped is a check that did not run.
func Skipped(id string, code Code, detail string) Check { return Check{id, Skip, code, detail} }

// Unreached is a check that an earlier failure kept from running.
func Unreached(id string) Check {
	return Skipped(id, NotReached, "not run, since an earlier check failed")
}

// Failed is a check that err ended. Its code is CodeOf(err).
func Failed(id string, err error) Check { return Check{id, Fail, CodeOf(err), err.Error()} }

// Concluded is Failed if there is an error, and otherwise Passed.
func Concluded(id string, err error, detailIfPassed string) Check {
	if err != nil {
		return Failed(id, err)
	}
	return Passed(id, detailIfPassed)
}

// Refuse returns an error that carries a code, formatted as by fmt.Errorf.
func Refuse(code Code, format string, args ...any) error {
	return &refusal{code, fmt.Errorf(format, args...)}
}

// CodeOf returns the code that Refuse gave err. It is OK for nil, and
// Malformed for an error without a code.
func CodeOf(err error) Code {
	if err == nil {
		return OK
	}
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.code
	}
	return Malformed
}

type refusal struct {
	code Code
	err  error
}

func (r *refusal) Error() string { return r.err.Error() }
func (r *refusal) Unwrap() error { return r.err }
