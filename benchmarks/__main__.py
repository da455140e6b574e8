"""Runs every benchmark, or those named, and prints the tables: python benchmarks [NAME …]

Each runs in a process of its own, so that one peer's threads and memory do not slow the next.
"""

import platform
import subprocess
import sys
from pathlib import Path

NAMES = (
    "cold_start",
    "trajectories",
    "arithmetic",
    "worst_case",
    "growth",
    "large_models",
    "strata",
    "inputs",
    "seasons",
    "sweeps",
    "stochastic",
    "fitting",
    "control",
    "proofs",
    "sbml",
    "papers",
    "line_list",
    "explorer",
)


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no benchmark {min(unknown)}. Choose from {', '.join(NAMES)}.")
    print(f"{platform.platform()}, Python {platform.python_version()}")
    failed = []
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}\n", flush=True)
        if subprocess.run([sys.executable, str(Path(__file__).with_name(f"{name}.py"))], check=False).returncode:
            failed.append(name)
    sys.exit(f"These did not finish: {', '.join(failed)}" if failed else 0)


main()
