package shape_test

import (
	"testing"

	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/testkit"
)

func TestRules(t *testing.T) {
	rule := shape.Closed(
		shape.Required("level", shape.Int(0, 3)),
		shape.Optional("links", shape.List(shape.Open(shape.Optional("uri", shape.Nullable(shape.URI))))),
		shape.Optional("mode", shape.Enum("on", "off")),
	)
	testkit.Check(t, rule(testkit.JSON(t, `{"level":1.0,"links":[{"uri":null,"x":1},{"uri":"urn:a"}],"mode":"on"}`)))
	for document, want := range map[string]string{
		`[]`:                            "found a list, want an object",
		`{}`:                            `the member "level" is missing`,
		`{"level":4}`:                   "at /level: found 4, want a whole number from 0 to 3",
		`{"level":1.5}`:                 "found 1.5",
		`{"levl":1}`:                    `at /levl: unknown member; did you mean "level"?`,
		`{"links":[{"URI":"urn:a"}]}`:   `at /links/0/URI: wrongly cased member name; write "uri"`,
		`{"links":[{"uri":"nowhere"}]}`: "want an absolute URI",
		`{"mode":"On"}`:                 `found "On", want one of ["on" "off"]`,
	} {
		testkit.WantError(t, rule(testkit.JSON(t, document)), want)
	}
}
