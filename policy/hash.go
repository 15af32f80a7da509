package policy

import (
	"bytes"
	"unicode/utf8"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/strictjson"
)

// hash returns the bundle's hash, had each file gone through save first.
func (s source) hash(save func([]byte) []byte) (digest.Digest, error) {
	if !s.folder {
		return digest.Of(save(s.files[0].data)), nil
	}
	// cMCP reads a folder's files as text, which turns every line end into LF.
	hexOf := func(data []byte) string {
		if len(data) > 0 {
			data = save(data)
		}
		if utf8.Valid(data) {
			data = withLF(data)
		}
		return digest.Of(data).Hex()
	}
	listing := struct {
		Manifest strictjson.Value  `json:"manifest"`
		Files    map[string]string `json:"policy_files"`
		Schema   string            `json:"schema_hash"`
	}{s.manifest, map[string]string{}, hexOf(s.schema)}
	for _, f := range s.files {
		listing.Files[f.name] = hexOf(f.data)
	}
	document, err := strictjson.Marshal(listing)
	return digest.Of(document.Sorted()), err
}

// Resembles reports whether the bundle would have the given hash if its files
// were saved with other line ends, or with or without a byte order mark.
func (b *Bundle) Resembles(hash digest.Digest) bool {
	for _, mark := range []string{"", "\ufeff"} {
		for _, lineEnd := range []string{"\n", "\r\n"} {
			resaved, _ := b.source.hash(func(data []byte) []byte {
				clean, _ := input.Text(data)
				return append([]byte(mark), bytes.ReplaceAll(withLF(clean), []byte("\n"), []byte(lineEnd))...)
			})
			if resaved == hash {
				return true
			}
		}
	}
	return false
}

func withLF(data []byte) []byte {
	return bytes.ReplaceAll(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
}
