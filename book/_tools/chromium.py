"""Start the Chromium or Chrome that is installed, for the PDF and for the tests."""

import os
import shutil

NAMES = ["chromium", "chromium-browser", "google-chrome"]
MISSING = "This needs Chromium or Chrome: put it on PATH, or set CHROMIUM to its program."
# Only loopback resolves, so neither a page nor the browser can reach another host.
OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic"]
PATIENCE = 600_000  # Milliseconds. Only a hang should run out of them, never a busy machine.


def find() -> str | None:
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=find(), args=OFFLINE, timeout=PATIENCE)
