# Runs the contract against the newest release of each test runner. The adapters and fallbacks use
# private names, which any release may change.
name: Newest runners
on:
  schedule:
    - cron: '17 5 * * 1,4'
  workflow_dispatch:
permissions:
  contents: read

jobs:
  contract:
    name: Node ${{ matrix.node }}
    strategy:
      fail-fast: false
      matrix:
        # The newest release of node:test is the one in the newest Node.
        node: [24, latest]
    runs-on: ubuntu-latest
    timeout-minutes: 90
    env:
      REQUIRE_BROWSER: 1
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
          check-latest: true
      - run: rustup update stable --no-self-update
      - run: node scripts/build.js
      - run: node scripts/newest-runners.js
