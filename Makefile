GO ?= go
TEST_FLAGS ?=
BENCH ?= .
FUZZ_TIME ?= 3m

# Built apart from go.mod, so that its dependencies never become the product's.
LINT_VERSION := v2.15.0
LINT := bin/tools/$(LINT_VERSION)/golangci-lint

.PHONY: build run test test-cluster soak fuzz bench lint clean

build:
	CGO_ENABLED=0 $(GO) build -trimpath -o bin/gateway ./cmd/gateway

run: build
	bin/gateway serve

test:
	$(GO) test $(TEST_FLAGS) ./...

# Needs PostgreSQL's server programs, which it starts in temporary folders.
test-cluster:
	TEST_CLUSTER=1 $(GO) test $(TEST_FLAGS) -parallel 4 ./internal/kv/pgkv ./internal/clustertest
	TEST_CLUSTER=1 $(GO) test $(TEST_FLAGS) ./internal/console -run EveryGateway

# The long forms of the tests in docs/reliability.md. Each seed has six power cuts.
soak: fuzz
	$(GO) test ./internal/simulation -run TestPowerCut -seeds 1667 -timeout 3h
	$(GO) test ./internal/faults -run TestKillUnderLoad -kills 200 -bench Overload -benchtime 1x -timeout 1h

fuzz:
	set -e; for package in $$($(GO) list ./...); do for target in $$($(GO) test -list '^Fuzz' $$package | grep ^Fuzz); do \
		$(GO) test $$package -run NONE -fuzz "^$$target$$" -fuzztime $(FUZZ_TIME); done; done

bench:
	$(GO) test ./internal/bench -run NONE -bench '$(BENCH)' -benchtime 1x -timeout 2h

lint: $(LINT)
	$(GO) vet ./...
	$(LINT) run ./...

$(LINT):
	GOBIN=$(abspath $(dir $(LINT))) $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

clean:
	rm -rf bin
