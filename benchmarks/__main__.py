"""Every timed benchmark but the long `scale`, one after another. Run it on a quiet machine."""

import subprocess
import sys

TIMED = [
    "crawl", "engine", "live", "detectors", "reading", "anonymize", "releases speed",
    "private_speed", "reachability",
    "recommend speed", "limits", "responsiveness", "dashboard", "understanding speed",
]  # fmt: skip

failed = []
for benchmark in TIMED:
    print(f"\n== {benchmark}", flush=True)
    module, *arguments = benchmark.split()
    if subprocess.run([sys.executable, "-m", f"benchmarks.{module}", *arguments]).returncode:
        failed.append(benchmark)
sys.exit(f"Did not finish: {', '.join(failed)}" if failed else 0)
