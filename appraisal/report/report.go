// Package report writes results for people and for programs.
package report

import (
	"io"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/result"
)

// JSON writes a result as one line.
func JSON(w io.Writer, r result.Result) error {
	line, err := strictjson.MarshalLossy(r)
	if err == nil {
		_, err = w.Write(append(line, '\n'))
	}
	return err
}
