export CGO_ENABLED = 0

.PHONY: build demo demo-tpm test lint bench fuzz mutate dist clean

build:
	go build -o bin/ ./cmd/...

demo: build
	go build -o bin/ ./examples/shop
	@PATH="$(CURDIR)/bin:$$PATH" sh examples/demo.sh

demo-tpm: build
	@PATH="$(CURDIR)/bin:$$PATH" sh examples/demo-tpm.sh

# RACE=1 adds the race detector, which needs a C compiler.
test:
	$(if $(RACE),CGO_ENABLED=1 go test -race,go test) ./...

lint:
	golangci-lint run ./...

bench:
	@bash scripts/bench.sh

fuzz:
	@bash scripts/fuzz.sh

mutate:
	@bash scripts/mutate.sh

dist:
	@bash scripts/dist.sh dist

clean:
	rm -rf bin dist
