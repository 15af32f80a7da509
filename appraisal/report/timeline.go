package report

// maxBars lets a timeline show a quarter day by day.
const maxBars = 100

const (
	minute = 60
	hour   = 60 * minute
	day    = 24 * hour
	// lastSecond is the end of the year 9999.
	lastSecond = 253402300799
)

// A timeline counts records by their date, in bars that widen as it grows.
type timeline struct {
	width       int64           // of a bar, in seconds
	first, last int64           // the earliest and latest date
	bars        map[int64]tally // by date divided by width
}

func (t *timeline) add(date int64, records tally) {
	date = min(max(date, 0), lastSecond)
	if t.bars == nil {
		*t = timeline{minute, date, date, map[int64]tally{}}
	}
	t.first, t.last = min(t.first, date), max(t.last, date)
	for t.last/t.width-t.first/t.width >= maxBars {
		t.widen()
	}
	addTo(t.bars, date/t.width, records)
}

// widen goes to a multiple of the width, so that bars merge exactly.
func (t *timeline) widen() {
	factor := int64(4)
	switch t.width {
	case minute:
		factor = 10
	case 10 * minute, hour:
		factor = 6
	case day:
		factor = 7
	}
	merged := map[int64]tally{}
	for index, records := range t.bars {
		addTo(merged, index/factor, records)
	}
	t.width, t.bars = t.width*factor, merged
}

func addTo(bars map[int64]tally, index int64, records tally) {
	records.add(bars[index])
	bars[index] = records
}

// unit writes the width of a bar.
func (t *timeline) unit() string {
	switch {
	case t.width >= day:
		return count(int(t.width/day), "day")
	case t.width >= hour:
		return count(int(t.width/hour), "hour")
	}
	return count(int(t.width/minute), "minute")
}
