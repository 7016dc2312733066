GO ?= go
DIST_TARGETS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64

.PHONY: dist test-deploy

dist: ## Build archives, Debian packages and checksums in dist/. VERSION=v1.2.0 names the release
	GO="$(GO)" VERSION="$(VERSION)" deploy/dist.sh dist $(DIST_TARGETS)

test-deploy: ## Run docs/deploy.md in Docker, Mininet and Mini-NDN, and install the packages. DEPLOY=Compose picks tests
	$(GO) test -count 1 -timeout 30m -v -run '$(DEPLOY)' ./internal/deploytest -deploy
