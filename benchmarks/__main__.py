"""Run every benchmark, each in a fresh process, and rewrite the stored results."""

import subprocess
import sys
from pathlib import Path

for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
    if '__name__ == "__main__"' in path.read_text():
        print(f"\n== {path.stem}", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{path.stem}"], check=True)
print("\nThe book quotes these results. Store them in its notebooks with: make outputs")
