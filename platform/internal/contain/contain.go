// Package contain keeps a library's panic on damaged evidence from ending the
// program. Several of the vendors' parsers slice before they check a length.
package contain

import "errors"

// Parse runs a parser, and turns a panic into an error.
func Parse[T any](parse func() (T, error)) (parsed T, err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("its lengths contradict each other")
		}
	}()
	return parse()
}
