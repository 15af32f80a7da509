#!/bin/bash
# Runs each BenchmarkGoal, and prints its ratio to its baseline beside its goal.
set -euo pipefail
go test -p 1 -run '^$' -bench "^BenchmarkGoal${ONLY:-}" -benchtime "${BENCHTIME:-3s}" -timeout 30m ./... | awk '
	/^pkg:/ { package = $2; sub(".*/trace/?", "", package) }
	/^(FAIL|--- FAIL|panic)/ { print }
	/ goal-at-/ {
		for (i = 3; i < NF; i++) {
			if ($(i + 1) == "x-baseline") { ratio = $i; unit = "x" }
			if ($(i + 1) == "bytes/record") { ratio = $i; unit = "B" }
			if ($(i + 1) ~ /^goal-/) { goal = $i; most = $(i + 1) == "goal-at-most" }
		}
		name = $1; sub("^BenchmarkGoal", "", name); sub("-[0-9]+$", "", name)
		met = most ? ratio <= goal : ratio >= goal
		printf "%-24s %-28s %7.2f %s   goal: at %-5s %5.2f   %s\n", package, name, ratio, unit, most ? "most" : "least", goal, met ? "met" : "MISSED"
		fflush()
	}'
