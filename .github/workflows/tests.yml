name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      # The real downloads are not in the repository, and with CI=true their tests would fail, not skip.
      # The browser tests use the Chrome that each of these runners comes with.
      - run: python bootstrap.py pytest -m "not real_files"
      - run: python .ci/check_install.py
