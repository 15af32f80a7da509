package mcp

import "bytes"

// An eventParser is written a stream of server-sent events, and emits the data
// of each. It passes over an event past its limit.
type eventParser struct {
	limit int
	emit  func(data []byte)

	line, data []byte
	midLine    bool
	afterCR    bool
	overflow   bool
}

func (p *eventParser) Write(chunk []byte) (int, error) {
	for rest := chunk; len(rest) > 0; {
		if p.afterCR && rest[0] == '\n' {
			rest = rest[1:]
		}
		p.afterCR = false
		end := bytes.IndexAny(rest, "\r\n")
		if end < 0 {
			p.keep(rest)
			break
		}
		p.keep(rest[:end])
		p.endLine()
		p.afterCR, rest = rest[end] == '\r', rest[end+1:]
	}
	return len(chunk), nil
}

func (p *eventParser) keep(part []byte) {
	p.midLine = p.midLine || len(part) > 0
	if p.overflow = p.overflow || len(p.line)+len(p.data)+len(part) > p.limit; !p.overflow {
		p.line = append(p.line, part...)
	}
}

func (p *eventParser) endLine() {
	if value, isData := bytes.CutPrefix(p.line, []byte("data:")); isData {
		p.data = append(append(p.data, bytes.TrimPrefix(value, []byte(" "))...), '\n')
	}
	if !p.midLine {
		if len(p.data) > 0 && !p.overflow {
			p.emit(p.data[:len(p.data)-1])
		}
		p.data, p.overflow = nil, false
	}
	p.line, p.midLine = nil, false
}
