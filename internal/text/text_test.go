package text

import (
	"strings"
	"testing"
)

func TestMessages(t *testing.T) {
	names := []string{"subject", "data_class"}
	for _, c := range [][2]string{
		{Line("a\x1b[2J\nb\u202e"), `a\x1b[2J\nb\u202e`},
		{Line("Grüße 日本"), "Grüße 日本"},
		{Line("a\x9b"), "a\ufffd"},
		{Shorten("ééé", 3), "é…"},
		{Quote(strings.Repeat("x", 500)), `"` + strings.Repeat("x", quoteLimit) + `…"`},
		{Count(1, "entry") + Count(2, "entry") + Count(0, "key") + Count(3, "day"), "1 entry2 entries0 keys3 days"},
		{Suggest("Data-Class", names), `; did you mean "data_class"?`},
		{Suggest("subjcet", names), `; did you mean "subject"?`},
		{Suggest("tokne", []string{"token"}), `; did you mean "token"?`},
		{Suggest("colour", names), ""},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
