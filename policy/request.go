package policy

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cedar-policy/cedar-go"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
)

// Action returns the id of the Cedar action for a tool, by cMCP's rule:
// finance.risk_model gives Finance.riskModel.
func Action(tool string) string {
	var action strings.Builder
	for part := range strings.SplitSeq(tool, "_") {
		if first, size := utf8.DecodeRuneInString(part); size > 0 {
			action.WriteRune(unicode.ToTitle(first))
			action.WriteString(strings.ToLower(part[size:]))
		}
	}
	return action.String()
}

func (b *Bundle) cedarRequest(request Request) (cedar.Request, error) {
	arguments, err := objectOf(request.Arguments)
	if err == nil {
		err = b.arguments.checkCase(arguments)
	}
	if err == nil {
		arguments = b.arguments.prune(arguments)
		err = checkSize(arguments)
	}
	if err != nil {
		return cedar.Request{}, fmt.Errorf("arguments: %w", err)
	}
	context, err := objectOf(request.Context)
	if err != nil {
		return cedar.Request{}, fmt.Errorf("context: %w", err)
	}
	attributes := recordOf(context)
	attributes["arguments"] = cedar.NewRecord(recordOf(arguments))
	return cedar.Request{
		Principal: cedar.NewEntityUID("Agent", cedar.String(request.Subject)),
		Action:    cedar.NewEntityUID("Action", cedar.String(Action(request.Tool))),
		Resource:  cedar.NewEntityUID("Resource", cedar.String(request.Tool)),
		Context:   cedar.NewRecord(attributes),
	}, nil
}

func checkSize(arguments strictjson.Value) error {
	if arguments.Size() > limits.Arguments {
		return fmt.Errorf("the policy would read more than the limit of %d values", limits.Arguments)
	}
	return checkLists(arguments)
}

// checkLists bounds lists of lists or objects. Their hashes collide easily, and
// Cedar then takes quadratic time to build the set.
func checkLists(v strictjson.Value) error {
	for name, member := range v.Members() {
		if err := checkLists(member); err != nil {
			return strictjson.Within(name.Text(), err)
		}
	}
	nested := false
	for i, element := range v.Elements() {
		nested = nested || element.Kind() == strictjson.Array || element.Kind() == strictjson.Object
		if nested && i >= limits.NestedList {
			return fmt.Errorf("the policy would read a list of lists or objects past the limit of %d elements", limits.NestedList)
		}
		if err := checkLists(element); err != nil {
			return err
		}
	}
	return nil
}

func objectOf(data []byte) (strictjson.Value, error) {
	if len(data) == 0 {
		return strictjson.Value{}, nil
	}
	v, err := strictjson.Parse(data)
	if err == nil && v.Kind() != strictjson.Object && v.Kind() != strictjson.Null {
		err = shape.Mismatch(v, "an object")
	}
	return v, err
}

func recordOf(object strictjson.Value) cedar.RecordMap {
	attributes := cedar.RecordMap{}
	for name, value := range object.Members() {
		if value.Kind() != strictjson.Null {
			attributes[cedar.String(name.Text())] = valueOf(value)
		}
	}
	return attributes
}

// valueOf builds values directly. Cedar's own JSON reader would let a caller
// forge an entity with a member named __entity.
func valueOf(v strictjson.Value) cedar.Value {
	switch v.Kind() {
	case strictjson.Object:
		return cedar.NewRecord(recordOf(v))
	case strictjson.Array:
		var elements []cedar.Value
		for _, element := range v.Elements() {
			if element.Kind() != strictjson.Null {
				elements = append(elements, valueOf(element))
			}
		}
		return cedar.NewSet(elements...)
	case strictjson.Bool:
		return cedar.Boolean(v.True())
	case strictjson.Number:
		if n, ok := v.Int(); ok && !bytes.ContainsAny(v.Bytes(), ".eE") {
			return cedar.Long(n)
		}
		return cedar.String(v.Sorted()) // Cedar has no fractions; this is Python's spelling
	default:
		return cedar.String(v.Text())
	}
}
