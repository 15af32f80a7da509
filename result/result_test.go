package result_test

import (
	"fmt"
	"io"
	"testing"

	"github.com/trace-attest/trace/result"
)

func TestJudge(t *testing.T) {
	intact := []result.Check{result.Passed("a", ""), result.Warned("b", "w", ""), result.Skipped("c", "s", "")}
	broken := []result.Check{result.Passed("a", ""), result.Failed("b", io.EOF)}
	for want, got := range map[string]result.Result{
		"accepted warning":         result.Judge("record", intact, true),
		"unproven none":            result.Judge("record", intact, false),
		"rejected contraindicated": result.Judge("record", broken, true),
	} {
		if fmt.Sprint(got.Verdict, " ", got.Status) != want {
			t.Errorf("got %s %s, want %s", got.Verdict, got.Status, want)
		}
	}
}

func TestCodeSurvivesWrapping(t *testing.T) {
	check := result.Failed("a", fmt.Errorf("file: %w", result.Refuse("expired", "since %d", 2020)))
	if check.Code != "expired" || check.Detail != "file: since 2020" || result.CodeOf(io.EOF) != result.Malformed {
		t.Errorf("got %+v", check)
	}
}
