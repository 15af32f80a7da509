package sheet_test

import (
	"encoding/csv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/trace-attest/trace/internal/sheet"
	"github.com/trace-attest/trace/internal/testkit"
)

func TestRow(t *testing.T) {
	var out strings.Builder
	testkit.Check(t, sheet.Row(&out, "plain-é", `a "b", c`, "=1+1", " @x", "a;-2", "\t=1\r\n", "＝1", ""))
	if want := `plain-é,"a ""b"", c",'=1+1,' @x,"a;'-2",\t=1\r\n,'＝1,` + "\n"; out.String() != want {
		t.Errorf("got %s", &out)
	}
}

func TestNoCellBeginsAFormula(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		cells := rapid.SliceOfN(rapid.StringOf(rapid.RuneFrom([]rune("=+-@;,\"' \t\r\na"))), 2, 4).Draw(t, "cells")
		var out strings.Builder
		testkit.Check(t, sheet.Row(&out, cells...))
		rows, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
		if err != nil || len(rows) != 1 || len(rows[0]) != len(cells) {
			t.Fatalf("%q reads as %q, %v", &out, rows, err)
		}
		for _, cell := range append(rows[0], strings.Split(out.String(), ";")...) {
			if strings.IndexAny(strings.TrimLeft(cell, `" `), "=+-@") == 0 {
				t.Fatalf("%q has the cell %q", &out, cell)
			}
		}
	})
}
