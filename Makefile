GO ?= go
TEST_FLAGS ?=
BENCH ?= .
BENCH_TIME ?= 1x
FUZZ_TIME ?= 3m
VERSION ?= $(shell test -e .git && git describe --tags --always --dirty 2>/dev/null || echo devel)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
DIST ?= dist

BUILD = CGO_ENABLED=0 $(GO) build -trimpath
STAMP = -X main.version=$(VERSION)
SHA256 = $(if $(shell command -v sha256sum),sha256sum,shasum -a 256)
# An archive's files belong to root, and have none of macOS's attributes.
TAR = COPYFILE_DISABLE=1 tar --numeric-owner $(if $(findstring GNU,$(shell tar --version)),--owner=0 --group=0,--uid 0 --gid 0 --no-xattrs)

# Built apart from go.mod, so that its dependencies never become the product's.
LINT_VERSION := v2.15.0
LINT := bin/tools/$(LINT_VERSION)/golangci-lint

.PHONY: build dist run test test-cluster soak fuzz bench lint clean

build:
	$(BUILD) -ldflags '$(STAMP)' -o bin/gateway ./cmd/gateway

# SHA256SUMS is written last, and names only the archives of this run.
dist:
	mkdir -p "$(DIST)"
	rm -f "$(DIST)/SHA256SUMS"
	set -e; stage=$$(mktemp -d); trap 'rm -rf "$$stage"' EXIT; \
	for platform in $(PLATFORMS); do \
		os=$${platform%/*}; arch=$${platform#*/}; name=gateway-$(VERSION)-$$os-$$arch; \
		GOOS=$$os GOARCH=$$arch $(BUILD) -ldflags '-s -w $(STAMP)' -o "$$stage/$$name/gateway" ./cmd/gateway; \
		cp -R LICENSE *.md docs "$$stage/$$name"; \
		chmod -R u=rwX,go=rX "$$stage/$$name"; \
		$(TAR) -czf "$(DIST)/$$name.tar.gz" -C "$$stage" "$$name"; \
		(cd "$(DIST)" >/dev/null && $(SHA256) "$$name.tar.gz") >>"$$stage/SHA256SUMS"; \
	done; \
	mv "$$stage/SHA256SUMS" "$(DIST)"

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

# By default, shrinking each new input can take a minute, in which nothing else is tried.
fuzz:
	set -e; for package in $$($(GO) list ./...); do for target in $$($(GO) test -list '^Fuzz' $$package | grep ^Fuzz); do \
		$(GO) test $$package -run NONE -fuzz "^$$target$$" -fuzztime $(FUZZ_TIME) -fuzzminimizetime 50x; done; done

# BENCH_ENDPOINTS adds other servers to BENCH=Load: see docs/performance.md.
bench:
	$(GO) test ./internal/bench -run NONE -bench '$(BENCH)' -benchtime $(BENCH_TIME) -timeout 2h

lint: $(LINT)
	$(GO) vet ./...
	$(LINT) run ./...

$(LINT):
	GOBIN=$(abspath $(dir $(LINT))) $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

clean:
	rm -rf bin dist
