package anchor_test

import (
	"bytes"
	"fmt"
	"time"

	"github.com/trace-attest/trace/anchor"
	"github.com/trace-attest/trace/record"
)

func Example() {
	signed, err := record.Load("../testdata/ledger/v1/json")
	if err != nil {
		panic(err)
	}

	// The operator publishes the entry, and hands out the proof.
	batch, _ := anchor.NewBatch([]anchor.Leaf{anchor.LeafOf(signed)})
	entry, _ := batch.Entry("support-agent/1.0.0", "monday", time.Now())
	proof, _ := batch.Proof(0)

	// The auditor gets the entries from the log.
	var log anchor.Log
	if err := log.Read(bytes.NewReader(entry)); err != nil {
		panic(err)
	}
	found, err := log.Find(signed, nil, proof)
	fmt.Println(found.ID, err)
	// Output: monday <nil>
}
