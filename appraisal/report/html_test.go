package report_test

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/appraisal/report"
	"github.com/trace-attest/trace/internal/desktest"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

const hostile = "=1+1\"'></code></title><img src=x onerror=alert(1)><script>alert(1)</script>%s\x1b[2J\u202e\r\n"

func recordPage(t *testing.T, in appraisal.Input, a appraisal.Appraisal) string {
	var out strings.Builder
	testkit.Check(t, report.HTML(&out, in, a, basis()))
	return out.String()
}

// onHardware returns an appraisal in which every check passed but those given.
func onHardware(t *testing.T, level int, changes ...result.Check) appraisal.Appraisal {
	s := desktest.NewService(t, record.Enforce, "")
	_, a := s.Verify(s.Sign(`{"tool_name":"lookup_order","arguments":{},"policy_decision":"allow"}`))
	for i, check := range a.Checks {
		a.Checks[i] = result.Passed(check.ID, "")
		if at := slices.IndexFunc(changes, func(c result.Check) bool { return c.ID == check.ID }); at >= 0 {
			a.Checks[i] = changes[at]
		}
	}
	a.Result = result.Judge(a.Kind, a.Checks, a.Check(appraisal.CheckSigner).Result == result.Pass)
	a.Level, a.Transcript, a.Record.Claims.Runtime.Platform = level, nil, platform.SEVSNP
	return a
}

func failing(id string) result.Check  { return result.Failed(id, os.ErrInvalid) }
func skipping(id string) result.Check { return result.Skipped(id, "too_old", "") }

func TestNoLinkIsStrongerThanItsProof(t *testing.T) {
	s := desktest.NewService(t, record.Enforce, "")
	_, software := s.Verify(s.Sign())
	for _, c := range []struct {
		appraisal appraisal.Appraisal
		want      string // root, hardware, key, record, policy, transcript
	}{
		{software, "skip skip pass pass pass pass"},
		{appraisal.Unopened("x", os.ErrInvalid), "skip skip skip fail skip skip"},
		{onHardware(t, 1), "pass pass pass pass pass pass"},
		{onHardware(t, 0), "pass warn pass pass pass pass"},
		{onHardware(t, 0, skipping("evidence")), "warn warn pass pass pass pass"},
		{onHardware(t, 1, skipping("tcb")), "pass warn pass pass pass pass"},
		{onHardware(t, 1, skipping("signer")), "pass pass warn warn warn warn"},
		{onHardware(t, 1, skipping("policy"), skipping("transcript")), "pass pass pass pass warn warn"},
		{onHardware(t, 0, failing("evidence")), "fail warn pass pass pass pass"},
		{onHardware(t, 1, failing("platform-state")), "pass fail pass pass pass pass"},
		{onHardware(t, 1, failing("revocation")), "pass pass fail warn warn warn"},
		{onHardware(t, 1, failing("provenance")), "pass pass pass fail warn warn"},
		{onHardware(t, 1, failing("replay"), failing("transcript")), "pass pass pass pass fail fail"},
	} {
		var links []string
		for _, match := range regexp.MustCompile(`<li class="(\w+)"><i`).FindAllStringSubmatch(recordPage(t, appraisal.Input{}, c.appraisal), -1) {
			links = append(links, match[1])
		}
		if got := strings.Join(links, " "); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestAPageListsTheCallsButNotTheirArguments(t *testing.T) {
	s := desktest.NewService(t, record.Enforce, "")
	in, a := s.Verify(s.Session(agent.SessionConfig{KeepPayloads: true}, `lookup_order {"order":"SECRET"}`, `issue_refund {"amount":900}`))
	page := recordPage(t, in, a)
	wantInOrder(t, page, "<h1>Accepted", "What to do next", "allowed</b><td><code>lookup_order</code>\n<td>lookups</td>\n<td>ok",
		"denied</b><td><code>issue_refund</code>\n<td>refund-limit</td>\n<td></td>", string(a.Record.Digest()))
	if strings.Contains(page, "SECRET") {
		t.Error("the page shows an argument")
	}
	testkit.WriteFile(t, filepath.Dir(in.Name), record.TranscriptFile, []byte(`[{"tool_name":"swapped_in"}]`))
	if page := recordPage(t, in, a); strings.Contains(page, "swapped_in") || !strings.Contains(page, "could not be read again") {
		t.Error("the page lists calls that the record does not commit to")
	}
}

func TestAPageMarksTheForbiddenCall(t *testing.T) {
	s, b := desktest.NewService(t, record.Enforce, ""), basis()
	b.Policies = s.Trust.Policies
	in, a := s.Verify(s.Sign(`{"tool_name":"issue_refund","arguments":{"amount":900},"policy_decision":"allow"}`))
	var page strings.Builder
	testkit.Check(t, report.HTML(&page, in, a, b))
	wantInOrder(t, page.String(), "<h1>Rejected", "Treat it as an incident", `fail">allowed, against the policy`, "Your policy denies it: refund-limit")
}

func TestALateDenialIsListed(t *testing.T) {
	s := desktest.NewService(t, record.Enforce, "")
	entries := slices.Repeat([]string{`{"tool_name":"a","policy_decision":"allow"}`}, 1500)
	in, a := s.Verify(s.Sign(append(entries, `{"tool_name":"late","policy_decision":"deny"}`)...))
	wantInOrder(t, recordPage(t, in, a), "1,501 calls", "the first 1,000 allowed", `>1,000<td>`, `>1,501<td><b class="tag note">denied`)
}

// hostileRecord has hostile text wherever its author or its sender can put some.
func hostileRecord(t *testing.T) (appraisal.Input, appraisal.Appraisal) {
	s, text := desktest.NewService(t, record.Enforce, ""), string(strictjson.Quote(hostile).Bytes())
	in, a := s.Verify(s.Sign(
		`{"tool_name":`+text+`,"call_id":"1","policy_rule_matched":`+text+`,"policy_decision":"allow","arguments":{}}`,
		`{"entry_type":"tool_result","call_id":"1","outcome":`+text+`}`, `{"policy_decision":`+text+`}`))
	a.File, a.About[0].Value, a.Record.Claims.Subject, a.Record.Claims.DataClass = hostile, hostile, hostile, hostile
	return in, a
}

func TestOthersTextStaysText(t *testing.T) {
	in, a := hostileRecord(t)
	var b report.Batch
	b.Add(a)
	b.Note("passed_over", hostile, hostile)
	var terminal, table strings.Builder
	testkit.Check(t, report.Text(&terminal, a.Result, false))
	testkit.Check(t, report.CSVHeader(&table))
	testkit.Check(t, report.CSV(&table, a))

	pages := recordPage(t, in, a) + batchPage(t, &b)
	if strings.Contains(pages, "<img") || strings.Contains(pages, "<script") || strings.Contains(pages, `1"'`) || !strings.Contains(pages, "&lt;script&gt;alert(1)&lt;/script&gt;%s") {
		t.Error("a page has the text as markup, or not at all")
	}
	if strings.ContainsAny(pages+terminal.String()+table.String()+batchText(t, &b), "\x1b\u202e\r") {
		t.Error("a control character got through")
	}
	rows, err := csv.NewReader(strings.NewReader(table.String())).ReadAll()
	testkit.Check(t, err)
	for _, column := range []string{"file", "subject", "data_class"} {
		if cell := rows[1][slices.Index(rows[0], column)]; !strings.HasPrefix(cell, "'=1+1") {
			t.Errorf("%s is %q", column, cell)
		}
	}
}
