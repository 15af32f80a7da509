#!/bin/bash
# Fuzzes each parser for FUZZTIME. ONLY narrows the targets by a pattern.
set -euo pipefail
status=0
while IFS=: read -r file target; do
	package=$(dirname "$file")
	echo "$package $target" | grep -qE "${ONLY:-.}" || continue
	if log=$(go test "$package" -run '^$' -fuzz "^$target\$" -fuzztime "${FUZZTIME:-2m}" -fuzzminimizetime 2s -parallel "${WORKERS:-1}" 2>&1) ||
		# Go's fuzzer sometimes reports the end of its own time as a failure, with no input to blame.
		[[ $log == *"context deadline exceeded"* && $log != *"Failing input"* ]]; then
		echo "ok    $package $target: $(echo "$log" | grep -o 'execs: [0-9]*' | tail -n 1)"
	else
		printf 'FAIL  %s %s\n%s\n' "$package" "$target" "$log"
		status=1
	fi
done < <(grep -r --include '*_test.go' -oE '^func Fuzz\w+' . | sed 's/:func /:/' | sort)
exit "$status"
