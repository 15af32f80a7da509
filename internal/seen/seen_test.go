package seen_test

import (
	"errors"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/seen"
)

func TestSet(t *testing.T) {
	set := seen.New(3, 10*time.Second)
	add := func(value string, second int64, want error) {
		t.Helper()
		if err := set.Add(value, time.Unix(second, 0)); !errors.Is(err, want) {
			t.Errorf("%s at %d: got %v, want %v", value, second, err, want)
		}
	}
	add("a", 0, nil)
	add("a", 1, seen.ErrSeen)
	set.Forget("a")
	add("a", 5, nil)
	add("b", 5, nil)
	add("c", 10, seen.ErrFull)
	add("a", 11, seen.ErrSeen)
	add("a", 16, nil)
}
