package policy

import (
	"bytes"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/cedar-policy/cedar-go"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
)

type rule struct {
	Rule
	order   int
	forbids bool
}

func compile(s source) (*Bundle, error) {
	hash, err := s.hash(func(data []byte) []byte { return data })
	if err != nil {
		return nil, err
	}
	b := &Bundle{source: s, hash: hash, policies: cedar.NewPolicySet(), rules: map[cedar.PolicyID]rule{}}
	for _, f := range s.files {
		policies, err := parseFile(f.data)
		if err != nil {
			return nil, input.Named(f.name, err)
		}
		if !s.folder {
			f.name = filepath.Base(f.name) // a rule's id must not depend on where the file lies
		}
		for _, p := range policies {
			b.add(f.name, p)
		}
	}
	return b, nil
}

func (b *Bundle) add(fileName string, p *cedar.Policy) {
	r := rule{order: len(b.rules), forbids: p.Effect() == cedar.Forbid}
	r.ID, r.Annotations = fmt.Sprintf("%s:%d", fileName, p.Position().Line), map[string]string{}
	for name, value := range p.Annotations() {
		if name == "id" && value != "" {
			r.ID = string(value)
		} else {
			r.Annotations[string(name)] = string(value)
		}
	}
	// Two policies may share an @id, and neither may displace the other.
	key := cedar.PolicyID(strconv.Itoa(r.order))
	b.policies.Add(key, p)
	b.rules[key] = r
	b.arguments.collect(p)
}

func parseFile(data []byte) (cedar.PolicyList, error) {
	data, err := input.ValidText(data)
	if err != nil {
		return nil, err
	}
	// With CR alone as the line end, a comment would swallow the rules after it.
	data = withLF(data)
	if err := checkLimits(data); err != nil {
		return nil, err
	}
	policies, err := cedar.NewPolicyListFromBytes("", data)
	if err == nil {
		return policies, nil
	}
	if m := regexp.MustCompile(`(?s)<input>:(\d+):(\d+):? ?(.*)`).FindStringSubmatch(err.Error()); m != nil {
		return nil, fmt.Errorf("line %s, column %s: not valid Cedar, here or just before: %s", m[1], m[2], text.Shorten(m[3], 200))
	}
	return nil, fmt.Errorf("not valid Cedar: %w", err)
}

// checkLimits keeps Cedar's recursive parser and evaluator off the end of the stack.
func checkLimits(data []byte) error {
	depth, size := 0, 0
	for i := 0; i < len(data); i++ {
		switch c := data[i]; c {
		case '"':
			for i++; i < len(data) && data[i] != '"'; i++ {
				if data[i] == '\\' {
					i++
				}
			}
		case '/':
			for comment := bytes.HasPrefix(data[i:], []byte("//")); comment && i < len(data) && data[i] != '\n'; {
				i++
			}
		case '(', '[', '{':
			depth++
		case ')', ']', '}':
			depth--
		case ';':
			size = 0
		case ' ', '\t', '\n', ',':
		default:
			size++
		}
		if depth > limits.Depth || size > limits.PolicyStatement {
			line := 1 + bytes.Count(data[:i], []byte("\n"))
			return fmt.Errorf("line %d: one policy is past the limit of %d levels or %s of syntax; split it", line, limits.Depth, limits.Size(limits.PolicyStatement))
		}
	}
	return nil
}
