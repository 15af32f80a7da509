#!/bin/bash
# Runs each BenchmarkGoal, and prints its ratio to its baseline beside its goal.
set -euo pipefail
go test -p 1 -run '^$' -bench "^BenchmarkGoal${ONLY:-}" -benchtime "${BENCHTIME:-3s}" -timeout 30m ./... | awk '
	/^pkg:/ { package = $2; sub(".*/trace/?", "", package) }
	/^(FAIL|--- FAIL|panic)/ { print }
	/x-baseline/ {
		for (i = 3; i < NF; i++) {
			if ($(i + 1) == "x-baseline") ratio = $i
			if ($(i + 1) ~ /^goal-/) { goal = $i; most = $(i + 1) == "goal-at-most" }
		}
		name = $1; sub("^BenchmarkGoal", "", name); sub("-[0-9]+$", "", name)
		met = most ? ratio <= goal : ratio >= goal
		printf "%-22s %-36s %7.2f x   goal: at %-5s %5.2f   %s\n", package, name, ratio, most ? "most" : "least", goal, met ? "met" : "MISSED"
		fflush()
	}'
