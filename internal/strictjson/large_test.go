package strictjson_test

import (
	"bytes"
	"testing"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
)

func TestLargeObjectsPastALimit(t *testing.T) {
	for document, want := range map[string]string{
		`{"a":1,"b":2,"c":3}`:          "more members than the limit of 2",
		`{"a":{"b":1,"c":2}}`:          "larger than the limit of 8 bytes",
		`{"a":[1,[1,2,3,4,5]]}`:        "larger than the limit of 8 bytes",
		`[1,2,3,4,5,6]`:                "larger than the limit of 8 bytes",
		`{"a":[1,2,3,4`:                "ends early",
		`{"a":[1,2,3,4]} 5`:            "more follows",
		`{"a":[1e20,1e20,1e20],"b":0}`: "canonical form is larger",
		`{"a":[0,1e999]}`:              "at /a/1",
	} {
		v, err := strictjson.ParseLarge([]byte(document), 2, 8)
		if err == nil {
			_, err = v.CanonicalLarge("", 40)
		}
		testkit.WantError(t, err, want)
	}
}

func FuzzLargeAgreesWithCanonical(f *testing.F) {
	f.Add([]byte(`{"\uff21":[1.0, {"b":[],"a":"\u00e9"}], "skip":0, "😀":{"z":1e2,"y":null}, "\u0061\n<\u2028\u007f":[]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := strictjson.ParseLarge(data, 16, 48)
		if err != nil || v.Kind() != strictjson.Object {
			return
		}
		got, _ := v.CanonicalLarge("skip", 1<<30)
		if want, err := v.Without("skip").Canonical(); (err != nil) != (got == nil) || err == nil && !bytes.Equal(got, want) {
			t.Errorf("got %s, want %s (%v)", got, want, err)
		}
	})
}
