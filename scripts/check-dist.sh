#!/bin/bash
# Checks that builds from two folders are the same, and that both commands do
# their main job outside the checkout, from the archive and from "go install".
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export VERSION=check TARGETS=${TARGETS:-$(go env GOOS)/$(go env GOARCH) darwin/arm64 windows/amd64}

cp -R . "$work/another-folder"
bash scripts/dist.sh "$work/first" >/dev/null
(umask 077 && bash "$work/another-folder/scripts/dist.sh" "$work/second" >/dev/null)
cmp "$work/first/SHA256SUMS" "$work/second/SHA256SUMS"
echo "two builds from different folders are the same"

mkdir "$work/archive"
tar -xzf "$work"/first/*-linux-*.tar.gz -C "$work/archive" --strip-components 1
(cd "$work/another-folder" && GOBIN=$work/installed go install ./cmd/... && GOBIN=$work/tools go install ./examples/shop)
mv "$work/another-folder/examples" "$work/examples"
rm -rf "$work/another-folder"
for source in archive installed; do
	(cd "$work" && PATH=$work/$source:$work/tools:$PATH sh examples/demo.sh >/dev/null 2>&1)
	echo "$source: the demo ran with $("$work/$source/trace-verify" --version)"
done
