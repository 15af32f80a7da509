package digest_test

import (
	"strings"
	"testing"

	"github.com/trace-attest/trace/digest"
)

const empty = digest.Digest("sha256:e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855")

func TestParse(t *testing.T) {
	if digest.Of(nil) != empty || digest.FromSum(empty.Sum()) != empty {
		t.Errorf("Of(nil) = %s", digest.Of(nil))
	}
	for _, pasted := range []string{string(empty), empty.Hex(), " " + strings.ToUpper(string(empty)) + "\n"} {
		if got, err := digest.Parse(pasted); got != empty {
			t.Errorf("Parse(%q) = %s, %v", pasted, got, err)
		}
	}
	for _, bad := range []string{"", "sha256:", "sha384:" + empty.Hex(), "md5:" + empty.Hex(), empty.Hex()[2:], "sha256:" + strings.Repeat("g", 64)} {
		if got, err := digest.Parse(bad); err == nil {
			t.Errorf("Parse(%q) = %s", bad, got)
		}
	}
}
