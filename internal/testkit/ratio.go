package testkit

import (
	"slices"
	"testing"
	"time"
)

// AtMost reports the median ratio of work's time to baseline's, beside the
// goal. "make bench" runs the benchmarks whose names begin with BenchmarkGoal.
func AtMost(b *testing.B, goal float64, baseline, work func()) {
	b.ReportMetric(medianRatio(b, work, baseline), "x-baseline")
	b.ReportMetric(goal, "goal-at-most")
}

// AtLeast reports how many times faster work is than baseline, beside the goal.
func AtLeast(b *testing.B, goal float64, baseline, work func()) {
	b.ReportMetric(medianRatio(b, baseline, work), "x-baseline")
	b.ReportMetric(goal, "goal-at-least")
}

// medianRatio takes turns, so that a busy machine slows both sides alike.
func medianRatio(b *testing.B, numerator, denominator func()) float64 {
	// A turn repeats short work, to rise above the clock's own cost.
	repeats := max(1, int(time.Millisecond/max(timed(numerator, 1), timed(denominator, 1), 1)))
	var ratios []float64
	for b.Loop() {
		ratios = append(ratios, float64(timed(numerator, repeats))/float64(timed(denominator, repeats)))
	}
	slices.Sort(ratios)
	b.ReportMetric(0, "ns/op") // the sum of both sides means nothing
	return ratios[len(ratios)/2]
}

func timed(f func(), repeats int) time.Duration {
	start := time.Now()
	for range repeats {
		f()
	}
	return time.Since(start)
}
