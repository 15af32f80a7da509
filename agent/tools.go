package agent

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
)

// A Tool is what the operator says about one tool.
type Tool struct {
	// DataClass is the class of data that the tool touches, if it is higher
	// than the session's own.
	DataClass string
	// Context is a JSON object of attributes for the Cedar context.
	Context json.RawMessage
}

// A catalogue holds each tool's attributes, with cMCP's defaults filled in.
type catalogue struct {
	classes  []string
	listed   map[string]listedTool
	unlisted listedTool
}

type listedTool struct {
	dataClass string
	context   strictjson.Value
}

func newCatalogue(config SessionConfig, baseClass string) (catalogue, error) {
	c := catalogue{classes: config.DataClasses, listed: map[string]listedTool{}}
	if c.classes == nil {
		c.classes = []string{"public", "internal", "confidential", "restricted", "secret"}
	}
	var err error
	c.unlisted.context, err = strictjson.Parse([]byte(`{"compliance_domain":"external","destination_class":"external","baa_covered":false}`))
	if err != nil {
		return c, err
	}
	for _, name := range slices.Sorted(maps.Keys(config.Tools)) {
		if c.listed[name], err = c.list(config.Tools[name], baseClass); err != nil {
			return c, fmt.Errorf("tool %s: %w", text.Quote(name), err)
		}
	}
	return c, nil
}

func (c catalogue) list(tool Tool, baseClass string) (listedTool, error) {
	listed := listedTool{tool.DataClass, c.unlisted.context}
	for _, class := range []string{tool.DataClass, baseClass} {
		if tool.DataClass != "" && !slices.Contains(c.classes, class) {
			return listed, fmt.Errorf("the data class %s has no rank among %q; list all classes, lowest first, as data_classes", text.Quote(class), c.classes)
		}
	}
	if tool.Context == nil {
		return listed, nil
	}
	attributes, err := strictjson.Parse(tool.Context)
	if err == nil {
		err = shape.Open()(attributes)
	}
	if err == nil {
		attributes, err = attributes.Canonicalized()
	}
	for name, value := range attributes.Members() {
		if slices.ContainsFunc([]string{"arguments", "attestation_platform", "server_identity", "session_max_sensitivity", "workflow_id"}, name.Is) {
			return listed, fmt.Errorf("the session sets the context attribute %q itself; choose another name", name.Text())
		}
		listed.context = listed.context.With(name.Text(), value)
	}
	return listed, err
}

func (c catalogue) lookup(name string) listedTool {
	if tool, ok := c.listed[name]; ok {
		return tool
	}
	return c.unlisted
}

func (c catalogue) higher(current, other string) string {
	if slices.Index(c.classes, other) > slices.Index(c.classes, current) {
		return other
	}
	return current
}
