PREFIX ?= /usr/local
DESTDIR ?=

VENV := target/venv
PLUGINS := --manifest-path plugins/Cargo.toml --target-dir target/guest
# The SDK is taken apart, since it would change the features of wasmtime's dependencies.
HOST := --release --workspace --exclude wasil-sdk
SDK := --release --package wasil-sdk
# Tests share the compiled dependencies, but their unoptimised binary must not replace the release build.
TEST_BUILD := CARGO_BUILD_BUILD_DIR=target CARGO_TARGET_DIR=target/test
NEED := scripts/need-packages

.PHONY: build patched-russh server plugins foreign-plugins run test test-tools lint bench dist install
.NOTPARALLEL:

build: server plugins

# Every later cargo command in this checkout uses it too: see .cargo/config.toml.
patched-russh:
	@scripts/patch-russh

server: patched-russh
	@$(NEED) cc=build-essential
	cargo build --locked --release --package wasil

plugins: target/yang
	scripts/build-plugins

# The plugins in C and Python, whose tools only the tests wait for.
foreign-plugins: server
	WASIL=$(CURDIR)/target/release/wasil plugins/fan/build
	WASIL=$(CURDIR)/target/release/wasil plugins/subnets/build

run: build
	@$(NEED) ssh-keygen=openssh-client ip=iproute2
	@scripts/run-demo

test: export WASIL := $(CURDIR)/target/release/wasil
test: export WASIL_PLUGINS := $(CURDIR)/target/plugins
test: build foreign-plugins test-tools
	$(TEST_BUILD) cargo test --locked $(HOST) --config scripts/test-profile.toml --no-fail-fast
	cargo test --locked $(SDK)
	WASIL_TEST_RUNPATH=$(WASIL_PLUGINS) cargo test --locked --workspace $(PLUGINS)
	$(VENV)/bin/pytest --numprocesses 2 --dist loadfile

bench: build test-tools
	python3 -m tests.bench $(BENCH)

lint: patched-russh target/yang $(VENV)/.installed
	@$(NEED) cc=build-essential c++=build-essential
	cargo fmt --all --check
	cargo fmt --all --check --manifest-path plugins/Cargo.toml
	cargo fmt --check --manifest-path fuzz/Cargo.toml
	cargo clippy --locked $(HOST) --all-targets -- -D warnings
	cargo clippy --locked $(SDK) --all-targets -- -D warnings
	cargo clippy --locked --workspace --all-targets $(PLUGINS) -- -D warnings
	cargo clippy --locked --manifest-path fuzz/Cargo.toml --target-dir target/guest -- -D warnings
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/mypy tests/support tests/bench examples
	$(VENV)/bin/mypy packaging/third-party-licences
	$(VENV)/bin/mypy --allow-subclassing-any plugins/subnets/plugin.py

dist: build
	@packaging/dist target/dist

install: build
	packaging/install "$(DESTDIR)" "$(PREFIX)"

test-tools: $(VENV)/.installed
	@$(NEED) ssh=openssh-client sshd=openssh-server netconfd=netconfd yangcli=yangcli \
	    yanglint=libyang2-tools ip=iproute2 git=git xmllint=libxml2-utils sqlite3=sqlite3 lintian=lintian

target/yang: scripts/fetch-yang | $(VENV)/bin/pip
	@PYTHON=$(VENV)/bin/python scripts/fetch-yang

$(VENV)/bin/pip:
	@python3 -c 'import ensurepip' 2>/dev/null || $(NEED) /no/ensurepip=python3-venv
	python3 -m venv $(VENV)

$(VENV)/.installed: tests/requirements.txt | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --requirement $<
	@touch $@
