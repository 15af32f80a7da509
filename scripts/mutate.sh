#!/bin/bash
# Shows that each check can fail: turns each result code into a pass in turn,
# and expects a test to go red. ONLY narrows the codes by a pattern.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Every code passes through package result, so only its one file is overlaid.
sed -E \
	-e 's/^(func (Warned|Skipped)\(.*\) Check \{)/\1 if disabled(code) { return Passed(id, detail) };/' \
	-e 's/^(func Failed\(.*\) Check \{)/\1 if err == nil { return Passed(id, "") };/' \
	-e 's/^(func Refuse\(.*\) error \{)/\1 if disabled(code) { return nil };/' \
	-e 's/^\t"fmt"$/"fmt"; "os"; "sync"/' result/check.go >"$work/check.go"
cat >>"$work/check.go" <<GO
var chosen, _ = os.ReadFile("$work/chosen")
var reached sync.Map
func disabled(code Code) bool {
	if _, again := reached.LoadOrStore(code, true); !again && len(chosen) == 0 {
		log, _ := os.OpenFile("$work/reached", os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
		fmt.Fprintln(log, code)
		log.Close()
	}
	return string(code) == string(chosen)
}
GO
printf '{"Replace":{"%s":"%s"}}' "$PWD/result/check.go" "$work/check.go" >"$work/overlay.json"

passes() { (cd "$1" && "$work/${1//\//_}.test" -test.failfast -test.timeout 3m >/dev/null 2>&1); }

# First learn which packages' tests reach each code, and how long they take.
for dir in $(go list -f '{{if or .TestGoFiles .XTestGoFiles}}{{.Dir}}{{end}}' ./...); do
	go test -c -vet=off -overlay "$work/overlay.json" -o "$work/${dir//\//_}.test" "$dir"
	: >"$work/reached"
	SECONDS=0
	passes "$dir" || { echo "the tests in $dir fail with nothing disabled"; exit 2; }
	sort -u "$work/reached" | sed "s|^|$SECONDS $dir |" >>"$work/index"
done

# These are a batch's notes about folders and sequences, and no check's outcome.
notes='record_duplicate|sequence_gap|session_open|record_missing|passed_over'
caught=0 missed=0
for code in $(cut -d ' ' -f 1 internal/explain/tables/*.txt | grep -vxE "#|ok|$notes|" | grep -E "${ONLY:-.}"); do
	printf %s "$code" >"$work/chosen"
	for dir in $(grep " $code\$" "$work/index" | sort -n | cut -d ' ' -f 2); do
		if ! passes "$dir"; then
			caught=$((caught + 1))
			continue 2
		fi
	done
	echo "no test notices when $code becomes a pass"
	missed=$((missed + 1))
done
echo "$caught codes were noticed, and $missed were not"
test "$missed" = 0
