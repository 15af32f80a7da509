package batch

import (
	"bytes"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// A source is a file or stream that holds one record or many.
type source struct {
	name   string
	reader io.Reader
	folder fs.FS
	// found means that the user did not name it, so it may be something else.
	found bool
}

func (w *walker) stream(s source) {
	buffer := bytes.NewBuffer(make([]byte, 0, 2*limits.KiB))
	if _, err := buffer.ReadFrom(io.LimitReader(s.reader, limits.Record+1)); err != nil {
		w.fail(s.name, err)
		return
	}
	head := buffer.Bytes()
	one := appraisal.Input{Name: s.name, Record: head, Folder: s.folder}
	if isRecordName(filepath.Base(s.name)) || extension(s.name) == ".cose" || startsAsCOSE(head) {
		w.record(one)
		return
	}
	text, _ := input.Text(head) // what cannot be decoded fails again when it is read
	list := isList(text)
	many := !list && holdsMany(s.name, text)
	switch {
	case s.found && !mayHoldRecords(text, many):
		w.note(CodePassedOver, s.name, "it holds no TRACE record")
	case list:
		w.emit(Item{Input: one, Err: result.Refuse(record.CodeNotARecord, "this is a JSON array; put one record on each line, as jq -c '.[]' does")})
	case many:
		rest := input.TextReader(io.MultiReader(bytes.NewReader(head), s.reader))
		if !bytes.Contains(text, []byte("\n")) {
			rest = oldLineEnds{rest}
		}
		w.split(s.name, rest)
	default:
		w.record(one)
	}
}

func (w *walker) split(name string, r io.Reader) {
	err := documents(r, func(line int, document []byte) bool {
		w.record(appraisal.Input{Name: name + ":" + strconv.Itoa(line), Record: bytes.Clone(document)})
		return !w.stopped
	})
	if err != nil {
		w.fail(name, err)
	}
}

// startsAsCOSE knows tag 18 and an array of four, which begin no JSON text.
func startsAsCOSE(head []byte) bool { return len(head) > 0 && (head[0] == 0xd2 || head[0] == 0x84) }

func holdsMany(name string, text []byte) bool {
	if kind := extension(name); kind == ".jsonl" || kind == ".ndjson" {
		return true
	}
	if text = bytes.TrimSpace(text); !bytes.Contains(text, []byte("\n{")) && !bytes.Contains(text, []byte("\r{")) {
		return false
	}
	_, err := strictjson.Parse(text)
	return err != nil
}

func isList(text []byte) bool {
	if !bytes.HasPrefix(bytes.TrimSpace(text), []byte("[")) {
		return false
	}
	_, err := strictjson.Parse(text)
	return err == nil
}

// mayHoldRecords errs towards yes, so that damage cannot hide a record.
func mayHoldRecords(text []byte, many bool) (may bool) {
	if many {
		_ = documents(bytes.NewReader(text), func(_ int, document []byte) bool { // reading memory cannot fail
			may, _ = resemblesRecord(document)
			return !may
		})
		return may
	}
	may, valid := resemblesRecord(text)
	return may || !valid && len(text) <= limits.Record
}

func resemblesRecord(document []byte) (resembles, valid bool) {
	marks := []string{"eat_profile", "cmcp_version", "cnf"}
	v, err := strictjson.Parse(document)
	if err != nil {
		return slices.ContainsFunc(marks, func(name string) bool { return bytes.Contains(document, []byte(`"`+name+`"`)) }), false
	}
	for _, first := range v.Elements() { // a list of records is refused, not overlooked
		v = first
		break
	}
	return slices.ContainsFunc(marks, func(name string) bool { return v.Get(name).Exists() }), true
}
