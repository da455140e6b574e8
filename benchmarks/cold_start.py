"""`sirph analyze` from a cold start: a new process each time, so reading, compiling and formulas all count."""

import compileall
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import Row, best_of, not_measured, table

import sirph
from sirph.studies.load import catalog

UK = Path(__file__).resolve().parents[2] / "shared/cases/groups/uk_85_ages.sir"


def seconds(*arguments: str) -> float:
    return best_of(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), repeats=3)


def analysis(model: object) -> float:
    return seconds("-m", "sirph", "analyze", str(model), "--json")


def looped(classes: int) -> str:
    """A ladder with a step back from each class, and a jump back from every tenth. Every rate has its own name."""
    lines = [f"S -> I1 : S*({' + '.join(f'b{k}*I{k}' for k in range(1, classes + 1))})", "S(0) = 0.99", "I1(0) = 0.01"]
    for k in range(1, classes + 1):
        lines += [f"I{k} -> R : g{k}*I{k}", f"b{k} = {0.1 + k / 200}", f"g{k} = {0.05 + k / 900}"]
        if k > 1:
            lines += [f"I{k - 1} -> I{k} : u{k}*I{k - 1}", f"I{k} -> I{k - 1} : d{k}*I{k}", f"u{k} = 1", f"d{k} = 0.3"]
        if k % 10 == 0:
            lines += [f"I{k} -> I{k - 5} : j{k}*I{k}", f"j{k} = 0.1"]
    return "\n".join(lines)


def fifty_classes() -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "looped.sir"
        path.write_text(looped(50))
        laws = json.loads(subprocess.check_output([sys.executable, "-m", "sirph", "analyze", path, "--json"]))
        if laws["R0"]["formula"] is None:
            raise RuntimeError("the model of 50 classes got no formula")
        return analysis(path)


def run() -> list[Row]:
    compileall.compile_dir(Path(sirph.__file__).parent, quiet=1)  # as pip does, unless the install is editable
    imports, sidarthe = seconds("-c", "import sympy, scipy.integrate"), analysis("sidarthe")
    slowest, name = max((analysis(name), name) for name in catalog())
    uk = "analyze, 85 ages, 595 states"
    return [
        Row("analyze sidarthe", "import sympy, scipy.integrate", sidarthe, imports, aim=1 / 2.5),
        Row("analyze, 50 classes with loops", "analyze sidarthe", fifty_classes(), sidarthe, aim=1 / 10),
        Row("analyze, slowest of the catalog", "analyze sidarthe", slowest, sidarthe, aim=1 / 2, note=name),
        Row(uk, "analyze sidarthe", analysis(UK), sidarthe, aim=1 / 3)
        if UK.exists()
        else not_measured(uk, "analyze sidarthe", "needs the UK contact matrix"),
    ]


if __name__ == "__main__":
    print(table(run()))
