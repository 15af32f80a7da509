package report_test

import (
	"log"
	"os"
	"time"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/appraisal/report"
)

func ExampleBatch() {
	verifier, err := appraisal.New(appraisal.Trust{}, time.Now)
	if err != nil {
		log.Fatal(err)
	}
	var summary report.Batch
	for _, name := range []string{"monday.json", "tuesday.json"} {
		summary.Add(verifier.Verify(appraisal.Input{Name: name}))
	}
	if err := summary.Text(os.Stdout, false); err != nil {
		log.Fatal(err)
	}
	// Output:
	// REJECTED  2 of 2 records
	//
	//   fail  signature: malformed in 2 records
	//         monday.json: it is empty
	//         tuesday.json: likewise
	//
	//   rejected  monday.json
	//   rejected  tuesday.json
	//
	// 0 accepted, 0 unproven, 2 rejected.
	//
	// Next: Do not rely on the rejected ones; "trace-verify explain malformed" says more.
}
