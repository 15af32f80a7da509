package strictjson_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/gowebpki/jcs"
	"pgregory.net/rapid"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
)

func TestParseNamesPlaceAndCause(t *testing.T) {
	for document, want := range map[string]string{
		"{\"a\":{\"b\":1,\n\"\\u0062\":2}}":   `line 2, at /a/b: duplicate member name "b"`,
		"{\"a\":\"\xff\"}":                    "line 1, at /a: invalid UTF-8",
		`{"a":"\ud800"}`:                      "at /a: not valid JSON",
		`{"a":[1,`:                            "may be cut short",
		"{}\n\n{}":                            "line 3: more follows",
		"{" + strings.Repeat(`"a":1,`, 1<<20): "more than the limit of 100000 members",
		" \n":                                 "empty",
		strings.Repeat("[", 1<<20):            "deeper than the limit of 128",
	} {
		_, err := strictjson.Parse([]byte(document))
		testkit.WantError(t, err, want)
	}
}

func TestCanonicalRefusesToRound(t *testing.T) {
	for _, number := range []string{"9007199254740993", "-9007199254740993", "1e400", "1e-400", "0.10000000000000001"} {
		_, err := testkit.JSON(t, `{"a":[0,`+number+`]}`).Canonical()
		testkit.WantError(t, err, "at /a/1: canonical JSON would round the number "+number)
	}
	got, err := testkit.JSON(t, `[9007199254740992, 1E21, 0.10, -0, 100000000000000000000, "9007199254740993"]`).Canonical()
	if want := `[9007199254740992,1e+21,0.1,0,100000000000000000000,"9007199254740993"]`; err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func anyJSON(depth int) *rapid.Generator[any] {
	kinds := []*rapid.Generator[any]{
		rapid.String().AsAny(), rapid.Float64().AsAny(), rapid.Int32().AsAny(), rapid.Bool().AsAny(), rapid.Just[any](nil),
	}
	if depth > 0 {
		inner := anyJSON(depth - 1)
		kinds = append(kinds, rapid.SliceOfN(inner, 0, 4).AsAny(), rapid.MapOfN(rapid.String(), inner, 0, 6).AsAny())
	}
	return rapid.OneOf(kinds...)
}

func TestCanonicalEqualsJCS(t *testing.T) {
	testkit.Property(t, func(r *rapid.T) {
		document, err := json.MarshalIndent(rapid.MapOf(rapid.String(), anyJSON(2)).Draw(r, "value"), "", " ")
		testkit.Check(r, err)
		want, err := jcs.Transform(document)
		testkit.Check(r, err)
		if got, err := testkit.JSON(r, string(document)).Canonical(); err != nil || !bytes.Equal(got, want) {
			r.Fatalf("got %s, %v; jcs gives %s", got, err, want)
		}
	})
}

func TestShortcutsFromTheCanonicalFormAgreeWithTheLongWay(t *testing.T) {
	testkit.Property(t, func(r *rapid.T) {
		document, err := json.Marshal(rapid.MapOf(rapid.String(), anyJSON(1)).Draw(r, "value"))
		testkit.Check(r, err)
		v, err := testkit.JSON(r, string(document)).Without("m").Canonicalized()
		testkit.Check(r, err)
		want, err := v.With("m", strictjson.Quote("x")).Canonical()
		testkit.Check(r, err)
		if got := v.InsertInOrder("m", strictjson.Quote("x")).Bytes(); !bytes.Equal(got, want) || !bytes.Equal(v.SortedFromCanonical(), v.Sorted()) {
			r.Fatalf("%s: inserting gives %s, and sorting %s", v.Bytes(), got, v.SortedFromCanonical())
		}
	})
}

func TestSortedEqualsPython(t *testing.T) {
	cases := 0
	for _, c := range testkit.JSON(t, string(testkit.Vector(t, "opentrust/generated/canonical-json.json"))).Elements() {
		if got, want := c.Get("input").Sorted(), c.Get("canonical").Text(); string(got) != want {
			t.Errorf("got %s, want %s", got, want)
		}
		cases++
	}
	if cases == 0 {
		t.Error("no cases")
	}
}

func TestSortedIsNotRFC8785(t *testing.T) {
	got := testkit.JSON(t, `{"😀":1.0, "\uff5e":[1e16,0.00001,-0,"\u007f\/\n"]}`).Sorted()
	if want := `{"\uff5e":[1e+16,1e-05,0,"\u007f/\n"],"\ud83d\ude00":1.0}`; string(got) != want {
		t.Errorf("got %s", got)
	}
}

func TestWalking(t *testing.T) {
	v := testkit.JSON(t, ` {"a\\": "}\"", "\u0062" : {"c": 2.0}, "d": [true]} `)
	if n, ok := v.Get("b", "c").Int(); !ok || n != 2 || v.Get(`a\`).Text() != `}"` || v.Get("B").Exists() {
		t.Errorf("lookups in %s went wrong", v.Bytes())
	}
	if got := v.Without("b", `a\`).With("e", strictjson.Quote("x")).Bytes(); string(got) != `{"d":[true],"e":"x"}` {
		t.Errorf("got %s", got)
	}
	var into struct {
		D []string `json:"d"`
	}
	testkit.WantError(t, v.Decode(&into), "at /d/0: found true or false, want a string")
	testkit.WantError(t, v.Only("b").DecodeClosed(&into), "at /b: unknown member")
}

func TestStreamErrorsNameTheLine(t *testing.T) {
	lines := strings.Repeat("{\"a\":1}\n", 5000)
	for tail, want := range map[string]string{
		`{"a":1,"a":2}`:                  "line 5001, at /a: duplicate",
		`{"a":`:                          "line 5001",
		`"` + strings.Repeat("x", 1<<20): "larger than the limit of 1 KiB",
		strings.Repeat("[", 200) + strings.Repeat("]", 200): "line 5001: nested deeper",
	} {
		stream := strictjson.NewStream(strings.NewReader(lines+tail), 1024)
		var err error
		for err == nil {
			_, err = stream.Next()
		}
		testkit.WantError(t, err, want)
	}
	if _, err := strictjson.NewStream(strings.NewReader("\n"), 8).Next(); !errors.Is(err, io.EOF) {
		t.Errorf("at the end: %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`{"b":[1.5e3,"\\\"é"],"a":{"":null}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := strictjson.Parse(data)
		if err != nil {
			return
		}
		canonical, err := v.Canonical()
		if err != nil {
			return
		}
		// Sorted walks the whole value with our own scanner.
		if again, err := testkit.JSON(t, string(v.Sorted())).Canonical(); err != nil || !bytes.Equal(again, canonical) {
			t.Errorf("%s became %s, %v", canonical, again, err)
		}
	})
}
