package input

import (
	"bytes"
	"encoding/pem"
)

// PEM returns the blocks in text that has been through Text. Unlike package
// pem, it minds neither indentation, blank lines nor the kind of line end.
func PEM(text []byte) []*pem.Block {
	var clean []byte
	for line := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		if line = bytes.TrimSpace(line); len(line) > 0 {
			clean = append(append(clean, line...), '\n')
		}
	}
	var blocks []*pem.Block
	for block, rest := pem.Decode(clean); block != nil; block, rest = pem.Decode(rest) {
		blocks = append(blocks, block)
	}
	return blocks
}
