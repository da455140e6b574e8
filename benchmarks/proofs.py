"""How far `prove` reaches, and how long it takes beside a cold `analyze`: python benchmarks/proofs.py MODEL …"""

import json
import resource
import statistics
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any


def cold(*arguments: str) -> tuple[Any, float]:
    """The result, and the processor time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run([sys.executable, "-m", "sirph", *arguments, "--json"], capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return json.loads(done.stdout), after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(paths: list[str]) -> None:
    counts: dict[str, Counter[str]] = {}
    ratios = {}
    for path in paths:
        laws, analysing = cold("analyze", path)
        if laws["kind"] == "open":
            proofs, proving = cold("prove", path)
            ratios[Path(path).stem] = proving / analysing
            for name, theorem in proofs["theorems"].items():
                counts.setdefault(name, Counter())[theorem["status"]] += 1
    print("| Theorem | Proved | Refuted | Open |\n|---|---|---|---|")
    for name, own in counts.items():
        print(f"| `{name}` | {own['proved']} | {own['refuted']} | {own['open']} |")
    slowest = max(ratios, key=ratios.__getitem__)
    print(f"{len(ratios)} open models. Against a cold analyze: median {statistics.median(ratios.values()):.1f}", end="")
    print(f", most {ratios[slowest]:.1f} ({slowest}).")


if __name__ == "__main__":
    main(sys.argv[1:] or ["backward", "host_vector", "seirs", "sir_births", "sirs", "sirs_varying", "sis"])
