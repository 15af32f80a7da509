#!/bin/sh
# Issues records on a TPM emulator, pins one run, and verifies the next at level 1.
# Needs swtpm, trace-agent and trace-verify on PATH.
set -eu

command -v swtpm >/dev/null || {
	echo "swtpm is not installed; get it with: apt-get install swtpm" >&2
	exit 2
}
examples=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
cd "$work"

swtpm socket --tpm2 --tpmstate dir=. --server type=unixio,path=tpm.sock --flags not-need-init,startup-clear 2>swtpm.log &
tpm=$!
trap 'kill "$tpm" 2>/dev/null; wait "$tpm" || :; rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
until [ -S tpm.sock ]; do
	kill -0 "$tpm" || { cat swtpm.log >&2; exit 2; }
	sleep 0.1
done

step() { printf '\n== %s\n' "$*"; }

issue() {
	trace-agent issue --config "$examples/agent.yaml" --platform tpm --tpm unix:tpm.sock \
		--enforcement-mode enforce --transcript "$examples/calls.jsonl" "$@"
}

# verify CODE ARGS runs trace-verify, and stops the demo unless it exits with CODE.
verify() {
	want=$1 got=0
	shift
	trace-verify "$@" || got=$?
	[ "$got" = "$want" ] || { echo "trace-verify exited with $got, want $want" >&2; exit 1; }
}

step "A first run. Nothing vouches for this TPM yet, so it is unproven."
issue --out first
verify 3 first

step "You know that run to be good, and pin it."
trace-verify pin first >trust.yaml
cat trust.yaml

step "The next run has a new key, and is accepted at level 1."
issue --out next
verify 0 next --trust trust.yaml

step "A run under another policy is rejected."
echo 'permit (principal, action, resource);' >anything.cedar
issue --out changed --policy anything.cedar
verify 1 changed --trust trust.yaml
