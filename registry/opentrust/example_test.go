package opentrust_test

import (
	"fmt"
	"log"
	"os"
	"time"

	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

func Example() {
	now := time.Date(2026, 6, 1, 12, 0, 0, 0, time.UTC)
	keys, err := opentrust.LoadKeys("../../examples/opentrust/keys.json")
	if err != nil {
		log.Fatal(err)
	}
	data, err := os.ReadFile("../../examples/opentrust/passport.json")
	if err != nil {
		log.Fatal(err)
	}
	passport, err := opentrust.OpenPassport(data, keys, opentrust.Variants{}, now)
	if err != nil {
		log.Fatal(err)
	}

	// A Client would fill in the revocation list too.
	tool := opentrust.Tool{Passport: passport, CachedAt: now}
	rules := opentrust.Rules{MinStatus: opentrust.CommunityReviewed}
	fmt.Println(passport, "is", tool.Status())
	fmt.Println("read:", result.CodeOf(rules.MayCall(tool, opentrust.Read, now)))
	fmt.Println("payment:", result.CodeOf(rules.MayCall(tool, opentrust.Payment, now)))
	// Output:
	// order-desk 1.2.0 is reviewer_signed
	// read: ok
	// payment: opentrust_list_required
}
