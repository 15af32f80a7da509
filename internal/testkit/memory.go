package testkit

import (
	"io"
	"runtime"
	"testing"
)

// A HeapMeter keeps the highest live heap that it has sampled.
type HeapMeter struct{ peak uint64 }

// Sample collects garbage and notes what is left.
func (m *HeapMeter) Sample() {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	m.peak = max(m.peak, stats.HeapAlloc)
}

// Read samples, and is otherwise an empty stream.
func (m *HeapMeter) Read([]byte) (int, error) {
	m.Sample()
	return 0, io.EOF
}

// Peak returns the highest sample, in bytes.
func (m *HeapMeter) Peak() float64 { return float64(m.peak) }

// Flat reports the ratio of a large run's memory to a small one's. It counts
// as the same within a tenth.
func Flat(b *testing.B, small, large float64) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(large/small, "x-baseline")
	b.ReportMetric(1.1, "goal-at-most")
}
