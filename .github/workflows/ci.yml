name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    # .ci/run installs qemu-user, Node.js and Wine as root, and is written for Debian 12's.
    container:
      image: golang:1.26-bookworm
      options: --init
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # .ci/api reads earlier releases
          persist-credentials: false
      # The checkout belongs to the runner's user. .ci/install replaces the global configuration.
      - run: git config --system --add safe.directory '*'
      - run: .ci/run

  short:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-15, windows-2025, ubuntu-24.04-arm]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      # Some tests read source files and docs, and expect their line ends as committed.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
      - run: go test -short ./...
