#!/bin/sh
# The main job, in a temporary folder. "make demo" builds the programs and runs this.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -R "$(dirname "$0")" "$work/examples"
cd "$work"

step() { printf '\n== %s\n\n' "$1"; }
show() { printf '$ %s\n' "$*"; "$@"; }

step "1. A live session: the client asks for refunds of 40 and of 900 euros"
show trace-agent run --config examples/agent.yaml --out records --keep-payloads -- shop <examples/client.jsonl >answers.jsonl
grep -o '"text":"done[^}]*}"' answers.jsonl | sed 's/^"text":/  allowed: /'
grep -o '"text":"Denied[^"]*"' answers.jsonl | sed 's/^"text":/  denied:  /'
mv records/* session

step "2. The auditor checks its record, with the operator's key and the approved policy"
show trace-verify session --key session/signer.jwk --policy examples/policy

step "3. A record for a run that has finished already"
show trace-agent issue --config examples/agent.yaml --enforcement-mode enforce --transcript examples/calls.jsonl --out finished
trace-verify finished --key finished/signer.jwk >verdict.txt
head -n 1 verdict.txt

step "4. Someone changes the data class in a copy"
sed 's/"internal"/"public"/' finished/record.json >changed.json
status=0
show trace-verify changed.json --key finished/signer.jwk || status=$?
test "$status" = 1
