#!/bin/bash
# Builds the release archives into the folder $1. The same source and Go version
# give the same bytes, wherever they are built. Needs GNU tar, gzip and zip.
set -euo pipefail
mkdir -p "$1"
out=$(cd "$1" && pwd)
cd "$(dirname "$0")/.."
version=${VERSION:-$(git describe --tags --always --dirty 2>/dev/null || echo devel)}
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
# Nothing of the builder's environment may reach the binaries or archives.
export CGO_ENABLED=0 GOFLAGS= GOAMD64=v1 GOARM64=v8.0 GOEXPERIMENT= TZ=UTC LC_ALL=C

for target in ${TARGETS:-linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64}; do
	os=${target%/*} arch=${target#*/}
	name=trace-attest-$version-$os-$arch
	commands=(./cmd/trace-verify)
	[ "$os" != linux ] || commands+=(./cmd/trace-agent)
	GOOS=$os GOARCH=$arch go build -trimpath -buildvcs=false -o "$stage/$name/" \
		-ldflags "-s -w -buildid= -X github.com/trace-attest/trace/internal/cli.version=$version" "${commands[@]}"
	cp LICENSE README.md "$stage/$name/"
	(
		cd "$stage"
		chmod -R u=rwX,go=rX "$name"
		find "$name" -exec touch -d 2026-01-01T00:00:00Z {} +
		if [ "$os" = windows ]; then
			find "$name" -type f | sort | zip -q -X "$name.zip" -@
		else
			tar --sort=name --owner=0 --group=0 --numeric-owner -cf - "$name" | gzip -n >"$name.tar.gz"
		fi
	)
done
cd "$stage"
# The binaries are listed too: the digest of trace-agent is what its records claim.
find . -type f -name 'trace-*' | cut -c3- | sort | xargs sha256sum >"$out/SHA256SUMS"
find . -maxdepth 1 -type f -exec cp {} "$out/" \;
cat "$out/SHA256SUMS"
