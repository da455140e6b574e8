"""The classes and R0 of every SBML model in a folder: python examples/sbml_table.py FOLDER

R0 is above 1 exactly when the Jacobian's leading eigenvalue at the disease-free state is positive. Here that
eigenvalue owes nothing to the next-generation matrix: it is measured, by seeding each infected class in turn and
simulating for an instant.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import sirph

INSTANT = 1e-3
SEED = 1e-12


def disease_free(model, laws):
    """The equilibrium where there is one; otherwise the start, with the whole population susceptible."""
    classes, start = laws.compartments, sirph.simulate(model, [0])
    state = {name: start[name].item() for name in model.compartments}
    if free := [found for found in laws.equilibria or [] if found.kind == "disease-free"]:
        return state | max(free, key=lambda found: sum(found.state[name] for name in classes.susceptible)).state
    others = [*classes.infected, *classes.removed]
    growth = 1 + sum(state[name] for name in others) / sum(state[name] for name in classes.susceptible)
    return state | dict.fromkeys(others, 0.0) | {name: growth * state[name] for name in classes.susceptible}


def leading_eigenvalue(model, laws):
    state, infected = disease_free(model, laws), laws.compartments.infected
    seed = SEED * max(state.values())
    at_rest = model.set({f"{name}(0)": value for name, value in state.items()})
    seeds = {f"{name}(0)": column for name, column in zip(infected, seed * np.eye(len(infected)), strict=True)}
    after = sirph.simulate(at_rest, [INSTANT], parameters=seeds)[infected].to_array().values[..., 0]
    return np.log(abs(np.linalg.eigvals(after / seed)).max()) / INSTANT


def row(path):
    """The model's name, kind, R0, eigenvalue, whether the two agree, and its classes."""
    try:
        model = sirph.load(path)
        laws = sirph.analyze(model)
        classes, number = laws.compartments, laws.R0.value
        if number is None:
            return [path.stem, laws.kind, "", "", "", "no R0" if classes.infected else "no infection"]
        rate = leading_eigenvalue(model, laws)
    except sirph.SirphError as error:
        return [path.stem, "", "", "", "", f"refused: {error.cause}"]
    roles = f"{', '.join(classes.susceptible)} / {', '.join(classes.infected)}"
    return [path.stem, laws.kind, f"{number:.4g}", f"{rate:+.3g}", "yes" if (number > 1) == (rate > 0) else "NO", roles]


def main(folder):
    paths = sorted(path for path in Path(folder).glob("*") if path.suffix.lower() in (".xml", ".sbml"))
    if not paths:
        sys.exit(f"There is no .xml or .sbml file in {folder}.")
    width = max(len(path.stem) for path in paths)
    line = f"{{:{width}}}  {{:10}}  {{:>8}}  {{:>10}}  {{:5}}  {{}}"
    print(line.format("model", "kind", "R0", "eigenvalue", "agree", "susceptible / infected"))
    with warnings.catch_warnings(action="ignore", category=sirph.SirphWarning):
        for path in paths:
            print(line.format(*row(path)), flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else ".")
