"""How far `prove` reaches, and how long it takes beside a cold `analyze`: python benchmarks/proofs.py MODEL …"""

import resource
import statistics
import subprocess
import sys
from collections import Counter
from pathlib import Path

import sirph


def cold_seconds(*arguments: str) -> float:
    """Of processor time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "sirph", *arguments], capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(paths: list[str]) -> None:
    counts: dict[str, Counter[str]] = {}
    ratios = {}
    for path in paths:
        model = sirph.load(path)
        if sirph.analyze(model).kind == "open":
            for name, theorem in sirph.prove(model).theorems.items():
                counts.setdefault(name, Counter())[theorem.status] += 1
            ratios[Path(path).stem] = cold_seconds("prove", path) / cold_seconds("analyze", path)
    print("| Theorem | Proved | Refuted | Open |\n|---|---|---|---|")
    for name, own in counts.items():
        print(f"| `{name}` | {own['proved']} | {own['refuted']} | {own['open']} |")
    slowest = max(ratios, key=ratios.__getitem__)
    print(f"{len(ratios)} open models. Against a cold analyze: median {statistics.median(ratios.values()):.1f}", end="")
    print(f", most {ratios[slowest]:.1f} ({slowest}).")


if __name__ == "__main__":
    main(sys.argv[1:] or ["backward", "host_vector", "seirs", "sir_births", "sirs", "sirs_varying", "sis"])
