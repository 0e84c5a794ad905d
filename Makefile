export TOOLS ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/refract-tools
export PATH := $(TOOLS):$(PATH):/usr/sbin
export CGO_ENABLED := 1
# Homebrew's pkg-config passes this flag, which cgo does not know.
export CGO_CFLAGS_ALLOW := -Xpreprocessor

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
SOAK ?= 10m
# A count of inputs, as a fuzz test that is ended by the clock can fail at its deadline.
FUZZ ?= 200000x
FUZZ_SANITIZED ?= 20000x
SUITE ?= bookworm

.PHONY: build run quick test test-e2e test-packages lint check estimates soak fuzz bench compare dist
.PHONY: test-next test-seaweedfs clean-room test-container test-arm64

build:
	@scripts/install.sh build
	go build -trimpath -ldflags '-X main.version=$(VERSION)' -o bin/refract ./cmd/refract
	@pigo=$$(go list -m -f '{{.Dir}}' github.com/esimov/pigo) && \
	  install -m 644 "$$pigo/cascade/facefinder" bin/facefinder && install -m 644 "$$pigo/LICENSE" bin/facefinder.LICENSE

# make run [ORIGIN=~/Pictures] [FLAGS='--listen 8081']
run: build
	@bin/refract demo $(if $(ORIGIN),"$(ORIGIN)") $(FLAGS)

dist: build
	@scripts/install.sh dist
	scripts/deb.sh bin/refract '$(VERSION)' dist

# make lint runs go vet.
GO_TEST = REFRACT_TEST_TOOLS=1 go test -vet=off -count=1 -timeout 25m
# This is the part of -race that checks the unsafe pointers which transform shares with C.
CHECK_POINTERS = -gcflags=./transform/...=-d=checkptr
# These packages start no goroutine, and the race detector makes their pixel loops three times as slow.
SEQUENTIAL = ./transform/... ./geometry/...
# These replay long traces on one goroutine.
REPLAYS = ^TestHitRatio
# $(call packages_except,PATTERNS) lists the module's other packages.
packages_except = $$(go list ./... | grep -vxF "$$(go list $(1))")
NOTE_SKIPPED_DATA = test -n "$$REFRACT_TEST_DATA" || \
  echo "REFRACT_TEST_DATA is not set, so the tests on real photos and croppers' results are skipped."

# With -short, a test skips when it would start a server. transform takes longest, so it starts first.
quick:
	@scripts/install.sh quick
	@$(NOTE_SKIPPED_DATA)
	$(GO_TEST) -short ./transform $(call packages_except,./e2e)

test:
	@scripts/install.sh test
	@$(NOTE_SKIPPED_DATA)
	@$(MAKE) --no-print-directory --jobs=2 --keep-going test-e2e test-packages

test-e2e:
	$(GO_TEST) ./e2e -race-server

# A test in transform that starts goroutines has "Concurren" in its name, and so runs in both modes.
test-packages:
	$(GO_TEST) -race -skip $(REPLAYS) $(call packages_except,./e2e $(SEQUENTIAL))
	$(GO_TEST) -race -run Concurren ./transform
	$(GO_TEST) -run $(REPLAYS) ./cache
	$(GO_TEST) $(CHECK_POINTERS) $(SEQUENTIAL)
	go test -C deploy/schemas -count=1 ./...

# With -race the linters and the tests share their compiled packages.
lint:
	@scripts/install.sh lint
	GOFLAGS="$$GOFLAGS -race" "$(TOOLS)/golangci-lint" run ./...
	cd deploy/schemas && "$(TOOLS)/golangci-lint" run ./...
	npx eslint .
	npx tsc
	npx prettier --check .
	@! LC_ALL=C.UTF-8 grep -rnE --include='*.[ch]' --exclude-dir=node_modules '.{121}' . || \
	  { echo 'These lines of C are over 120 columns.'; exit 1; }
	shellcheck -x scripts/*.sh deploy/debian/p* .ci/run

# GOGC trades memory for a quicker compiler and linter.
check:
	@scripts/install.sh check
	GOGC=400 $(MAKE) lint
	$(MAKE) test

# The sources that it makes are kept for the next run.
estimates:
	@scripts/install.sh quick
	$(GO_TEST) -v -run TestMemoryEstimates ./transform -estimates "$(TOOLS)/estimates"

soak:
	@scripts/install.sh test
	REFRACT_TEST_TOOLS=1 go test -count=1 -timeout 0 -v -run TestSoak ./e2e -soak $(SOAK)

# The libraries keep tables until the process ends, which would count as leaks.
SANITIZED = ASAN_OPTIONS=detect_leaks=0 CGO_LDFLAGS=-fsanitize=undefined \
  CGO_CFLAGS='-O2 -g -fsanitize=undefined -fno-sanitize-recover=all' go test -asan

fuzz:
	@scripts/install.sh test
	go test -run '^$$' -fuzztime $(FUZZ) -fuzz FuzzParse ./transform
	go test -run '^$$' -fuzztime $(FUZZ) -fuzz FuzzContainers ./transform
	go test -run '^$$' -fuzztime $(FUZZ) -fuzz FuzzRewrite ./transform/internal/codec/svgfix
	go test -run '^$$' -fuzztime $(FUZZ) -fuzz FuzzPath ./proxy
	for dialect in Imgproxy Imgix Next; do \
	  go test -run '^$$' -fuzztime $(FUZZ) -fuzz Fuzz$$dialect ./app/internal/routes/dialect || exit; done
	go test -run '^$$' -fuzztime $(FUZZ) -fuzz FuzzEntry ./cache
	go test -run '^$$' -fuzztime $(FUZZ) -fuzz FuzzMessage ./app/internal/ops/worker
	$(SANITIZED) ./transform/...
	$(SANITIZED) -run '^$$' -fuzzminimizetime 5x -fuzztime $(FUZZ_SANITIZED) -fuzz FuzzDecoders ./transform/internal/codec/photo
	for target in Render WorkingCopy; do \
	  $(SANITIZED) -run '^$$' -fuzzminimizetime 5x -fuzztime $(FUZZ_SANITIZED) -fuzz Fuzz$$target ./transform || exit; done

# make compare PEER=http://127.0.0.1:8081 [FLAGS='-peer-seed 2']
compare:
	@scripts/install.sh build
	go test -count=1 -timeout 0 -v -run TestAgainstImgproxy ./e2e -peer '$(PEER)' $(FLAGS)

test-next:
	@scripts/install.sh test
	npm install --prefix "$(TOOLS)/next" --silent next@16.5.2 react@19 react-dom@19
	REFRACT_TEST_TOOLS=1 go test -count=1 -v -run TestNextApplication ./e2e -next-modules "$(TOOLS)/next/node_modules"

test-seaweedfs:
	@scripts/install.sh test
	@scripts/install.sh seaweedfs
	REFRACT_TEST_TOOLS=1 REFRACT_TEST_SEAWEEDFS=1 go test -count=1 -v -run '(Contract|SupabaseClient)/seaweedfs' ./origin ./e2e

# make bench IMAGES=DIR [FLAGS='--peer http://127.0.0.1:8081']
bench: build
	@scripts/install.sh bench
	go run ./cmd/bench --refract bin/refract $(if $(IMAGES),--images "$(IMAGES)") $(FLAGS)

# The next three run as root, and outside CI. KEEP=DIR keeps their root folders, and uses them again.

# make clean-room [SUITE=trixie] [LEND=1] [COMMAND='make lint']
clean-room:
	@scripts/install.sh clean-room
	scripts/clean-room.sh $(SUITE)

test-container:
	@scripts/install.sh test-container
	scripts/test-container.sh

# make test-arm64 [FLAGS=-v]
test-arm64:
	@scripts/install.sh test-arm64
	scripts/test-arm64.sh $(FLAGS)
