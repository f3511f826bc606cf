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
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Test with the pinned dependencies
        if: github.event_name != 'schedule'
        run: bash .ci/run
      - name: Test with the newest allowed dependencies
        if: github.event_name == 'schedule'
        run: bash .ci/run PINS=
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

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
