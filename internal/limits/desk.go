package limits

// A report on many records counts all of them and names a bounded number, so
// that neither memory nor the page grows with the batch.
const (
	// ReportExamples bounds the inputs that a report names for one cause.
	ReportExamples = 200
	// ReportRows bounds a page's list of records, and each of its lists of
	// allowed and denied calls.
	ReportRows = 1000
	// ReportNames bounds the inputs whose names are kept to say what a duplicate
	// repeats. Later ones are given by their position.
	ReportNames = 10_000
	// ReportText bounds one name or detail that a report keeps.
	ReportText = 1 * KiB
	// ReplayDenials bounds the denied calls of one transcript that replay
	// watches for a result.
	ReplayDenials = 100_000
	// PipedTranscript bounds a transcript that comes from a pipe, which is held
	// in memory because it is read more than once.
	PipedTranscript = 32 * MiB
)
