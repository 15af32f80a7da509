// Package shape checks that a JSON value has the members and types that its
// format lays down. Rules read like a schema and run without reflection.
package shape

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
)

// A Rule returns nil if a value fits, or an error that names the place.
type Rule func(strictjson.Value) error

// A Member is one name in an object, with the rule for its value.
type Member struct {
	name     string
	rule     Rule
	required bool
}

// Required is a member that must be present.
func Required(name string, rule Rule) Member { return Member{name, rule, true} }

// Optional is a member that may be left out.
func Optional(name string, rule Rule) Member { return Member{name, rule, false} }

// Closed is an object with these members (at most 64) and no others.
func Closed(members ...Member) Rule { return object{members, true}.check }

// Open is an object that may have further members, unless one differs from a
// known name only by case: some parsers would take it for that member.
func Open(members ...Member) Rule { return object{members, false}.check }

type object struct {
	members []Member
	closed  bool
}

func (o object) check(v strictjson.Value) error {
	if v.Kind() != strictjson.Object {
		return Mismatch(v, string(strictjson.Object))
	}
	var seen uint64
	for name, value := range v.Members() {
		var err error
		if i := o.index(name.TextBytes()); i >= 0 {
			seen |= 1 << i
			err = o.members[i].rule(value)
		} else {
			err = o.unknown(name.Text())
		}
		if err != nil {
			return strictjson.Within(name.Text(), err)
		}
	}
	for i, member := range o.members {
		if member.required && seen&(1<<i) == 0 {
			return fmt.Errorf("the member %q is missing", member.name)
		}
	}
	return nil
}

func (o object) index(name []byte) int {
	for i := range o.members {
		if o.members[i].name == string(name) {
			return i
		}
	}
	return -1
}

func (o object) unknown(name string) error {
	names := make([]string, 0, 64)
	for _, member := range o.members {
		if strings.EqualFold(member.name, name) {
			return fmt.Errorf("wrongly cased member name; write %q", member.name)
		}
		names = append(names, member.name)
	}
	if o.closed {
		return fmt.Errorf("unknown member%s", text.Suggest(name, names))
	}
	return nil
}

// List is an array whose elements all fit rule.
func List(rule Rule) Rule {
	return func(v strictjson.Value) error {
		if v.Kind() != strictjson.Array {
			return Mismatch(v, string(strictjson.Array))
		}
		for i, element := range v.Elements() {
			if err := rule(element); err != nil {
				return strictjson.Within(strconv.Itoa(i), err)
			}
		}
		return nil
	}
}

// Nullable is null, or a value that fits rule.
func Nullable(rule Rule) Rule {
	return func(v strictjson.Value) error {
		if v.Kind() == strictjson.Null {
			return nil
		}
		return rule(v)
	}
}

// Mismatch is the error for a value that is not what a rule wants.
func Mismatch(found strictjson.Value, want string) error {
	description := text.Shorten(string(found.Bytes()), 40)
	switch kind := found.Kind(); kind {
	case strictjson.String:
		description = text.Quote(found.Text())
	case strictjson.Object, strictjson.Array, strictjson.Absent:
		description = string(kind)
	default:
	}
	return fmt.Errorf("found %s, want %s", description, want)
}
