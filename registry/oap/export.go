package oap

import (
	"cmp"
	"encoding/json"

	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
)

const exportCapability = "data.export"

type exportPack struct{}

func (exportPack) Info() PackInfo {
	return PackInfo{
		ID:           "data.export.create.v1",
		Aliases:      []string{"data.export.v1"},
		Capabilities: []string{exportCapability},
		MinAssurance: L1,
	}
}

func (exportPack) CheckContext(context json.RawMessage) error {
	return checkJSON(context, shape.Open(
		shape.Required("collection", shape.NonEmpty),
		shape.Required("estimated_rows", zeroOrMore),
		shape.Required("region", shape.String),
		shape.Optional("include_pii", shape.Bool),
	))
}

func exportLimitsRule(v strictjson.Value) error {
	return shape.Open(
		shape.Optional("max_rows", oneOrMore),
		shape.Optional("max_export_rows", oneOrMore),
		shape.Optional("allow_pii", shape.Bool),
		shape.Optional("allowed_collections", words),
		shape.Optional("approval_required", shape.Bool),
	)(v)
}

func (exportPack) Evaluate(a Action) (Usage, error) {
	context, limits, err := a.open(exportLimitsRule)
	if err != nil {
		return Usage{}, err
	}
	rows, _ := context.Get("estimated_rows").Int()
	collection := context.Get("collection").Text()
	return Usage{}, cmp.Or(
		exportRows(rows, limits),
		unless(!context.Get("include_pii").True() || limits.Get("allow_pii").True(),
			PIIBlocked, "the passport does not allow the export of personal data"),
		unless(admits(limits.Get("allowed_collections"), collection),
			CollectionForbidden, "the passport does not allow the collection %s", text.Quote(collection)),
		needRegion(a.Passport, context.Get("region")),
	)
}

// exportRows applies the limit under the specification's name and the vendor's.
func exportRows(rows int64, limits strictjson.Value) error {
	if limits.Get("max_export_rows").Exists() {
		if err := atMost(rows, limits, "max_export_rows"); err != nil || !limits.Get("max_rows").Exists() {
			return err
		}
	}
	return atMost(rows, limits, "max_rows")
}
