GO ?= go
export CGO_ENABLED = 0
# The property tests draw the same cases in every run. RAPID_SEED=0 draws new ones.
export RAPID_SEED ?= 1

LINT_VERSION = v2.15.0
TOOLS = $(CURDIR)/bin/tools

.PHONY: build demo test test-long race lint proto clean

build: ## Build bin/ndncache
	$(GO) build -o bin/ndncache ./cmd/ndncache

demo: build ## Compare stock stores with the agents on a live ten-node network
	bin/ndncache demo

# The packages that run whole networks for minutes. Every other package is quick.
LONG = $(addprefix internal/test/,e2e daytwo differential neighbours)
QUICK = $(filter-out $(addprefix %/,$(LONG)),$(shell $(GO) list ./...))
# The quick packages that start forwarders or a browser, or keep time. They run one at a time.
LIVE = $(shell $(GO) list ./harness ./cmd/... ./internal/daemon/... ./internal/lab/... ./internal/ops/... ./internal/video/equipment/designer)

test: ## Run every test but the long ones, in a few minutes
	@$(GO) test -timeout 30m $(filter-out $(LIVE),$(QUICK))
	@$(GO) test -p 1 -timeout 30m $(LIVE)

test-long: ## Run the tests of whole networks
	$(GO) test -p 1 -timeout 30m $(addprefix ./,$(LONG))

race: ## Run every test under the race detector, the agents too; needs a C compiler
	$(MAKE) test test-long CGO_ENABLED=1 GOFLAGS="$(GOFLAGS) -race" GORACE="suppressions=$(CURDIR)/internal/test/races.txt"

.PHONY: chaos
chaos: ## Run eight nodes through ten minutes of faults; needs root, ip and nft. CHAOS="-chaos 2m -chaos.seed 7" adjusts it
	$(GO) test -count 1 -timeout 0 -v -run '^TestChaos$$' ./internal/test/chaos -chaos 10m $(CHAOS)

.PHONY: bench
bench: build ## Measure the agents against stock ndnd, and NFD if it is on PATH. BENCH="-repeats 5 miss idle" adjusts it
	$(GO) run ./internal/lab/bench -binary bin/ndncache $(BENCH)

lint: ## Run golangci-lint and go vet
	GOBIN=$(TOOLS) $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	$(TOOLS)/golangci-lint run --allow-parallel-runners ./...
	$(GO) vet ./...

proto: ## Regenerate the gRPC code; needs protoc
	GOBIN=$(TOOLS) $(GO) install google.golang.org/protobuf/cmd/protoc-gen-go@v1.36.12
	GOBIN=$(TOOLS) $(GO) install google.golang.org/grpc/cmd/protoc-gen-go-grpc@v1.6.2
	PATH="$(TOOLS):$$PATH" protoc --go_out=paths=source_relative:. --go-grpc_out=paths=source_relative:. \
		proto/*.proto internal/daemon/statefile/*.proto

clean:
	rm -rf bin dist

DIST_TARGETS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64

.PHONY: dist test-deploy

dist: ## Build archives, Debian packages and checksums in dist/. VERSION=v1.2.0 names the release
	GO="$(GO)" VERSION="$(VERSION)" deploy/dist.sh dist $(DIST_TARGETS)

test-deploy: ## Run docs/operating/deploy.md in Docker, Mininet and Mini-NDN, and install the packages. DEPLOY=Compose picks tests
	$(GO) test -count 1 -timeout 30m -v -run '$(DEPLOY)' ./internal/test/deploytest -deploy
