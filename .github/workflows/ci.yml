# Each job is a script in ci/, so it can be run the same way on any machine.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    name: ${{ matrix.name }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: lint, run: ci/lint }
          - { name: test, run: ci/test && ci/with-tools && ci/slow-tests && ci/release-tests }
          - { name: features, run: ci/features }
          - { name: semver, run: ci/semver }
          - { name: audit, run: ci/audit }
          - { name: new crates, run: ci/new-crates }
          - { name: checkers, run: ci/checkers }
          - { name: instrumented, run: ci/instrumented && ci/partitions }
          - { name: package, run: ci/package }
    steps:
      - uses: actions/checkout@v4
        with:
          # The comparisons with a release need its commit.
          fetch-depth: 0
      - run: rustup toolchain install 1.95.0 --profile minimal && rustup default 1.95.0
      - uses: Swatinem/rust-cache@v2
        with:
          key: ${{ matrix.name }}
      - run: ci/install
      - run: ${{ matrix.run }}
