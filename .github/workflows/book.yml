name: Test and publish

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "23 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
          fetch-depth: 0 # A test reads the last release from the history.
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      # The newest NumPy and SciPy need a newer Python. `make lowest` still finds python3.11.
      - uses: actions/setup-python@v6
        if: github.event_name == 'schedule'
        with:
          python-version: "3.x"
      - name: Test with the pinned dependencies
        if: github.event_name != 'schedule'
        run: bash .ci/run
      - name: Test with the newest allowed dependencies
        if: github.event_name == 'schedule'
        run: bash .ci/run PINS=
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  quick:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install -c constraints.txt -e ".[test]"
      - run: python -m pytest tests -m "not slow"

  # Once, in the repository's settings, set Pages > Source to "GitHub Actions".
  publish:
    if: github.ref == 'refs/heads/main' && github.event_name != 'schedule'
    needs: test
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5
