package platform

// A Device has a TEE sign report data, and returns the raw report or quote.
// It may be called from several goroutines.
type Device func(ReportData) ([]byte, error)
