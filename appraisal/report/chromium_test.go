package report_test

import (
	"context"
	"html"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/testkit"
)

// probe measures each framed page: what it loaded or could run, and how far it
// sticks out sideways. Frames let one browser start serve all pages and widths.
const probe = `<script>onload = () => {
  const lines = [...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, root = page.documentElement;
    const active = page.querySelectorAll("script, img, link, iframe, object, a, form, [onerror]").length;
    const styled = getComputedStyle(page.querySelector(".verdict")).borderLeftStyle;
    const first = page.querySelector(".inputs code, .verdict code");
    return [page.querySelector("h1").textContent, active, root.scrollWidth - root.clientWidth, styled,
      first.getBoundingClientRect().bottom < 700, first.textContent.slice(0, 22)].join("|");
  });
  document.body.textContent = "[[" + lines.join("\n") + "]]";
}</script>`

func TestPagesInChromium(t *testing.T) {
	chromium := testkit.Program(t, "chromium", "apt-get install chromium")
	in, a := hostileRecord(t)
	harness := "<!DOCTYPE html><meta charset=utf-8><body>" + probe
	for _, page := range []string{recordPage(t, in, a), batchPage(t, hugeBatch(t, func() {}))} {
		for _, width := range []string{"1200", "340"} {
			harness += `<iframe width=` + width + ` height=700 srcdoc="` + html.EscapeString(page) + `"></iframe>`
		}
	}
	dir := t.TempDir()
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND", "--user-data-dir=" + dir, "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it does not start as root otherwise
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	out, err := exec.CommandContext(ctx, chromium, append(args, "file://"+testkit.WriteFile(t, dir, "harness.html", []byte(harness)))...).Output()
	testkit.Check(t, err)

	got := html.UnescapeString(regexp.MustCompile(`(?s)<body>\[\[.*]]`).FindString(string(out)))
	want := strings.Repeat("Rejected|0|0|solid|true|"+hostile[:22]+"\n", 2) +
		strings.Repeat("1 of 100,000 records rejected|0|0|solid|true|q3/050000/record.json\n", 2)
	if got != "<body>[["+strings.TrimSpace(want)+"]]" {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
