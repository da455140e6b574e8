"""The final share immune in SIR, over R0 and the share susceptible at the start: by simulation and by formula.

Figure 1 of the notes Analytical solutions of SIR models. Writes sir_final_size.png.
"""

import numpy as np
from matplotlib.figure import Figure

import sirph

MODEL = """
S -> I : ratio * gamma * S * I
I -> R : gamma * I
gamma = 0.1
S(0) = 0.99
I(0) = 1 - S
"""


def main():
    model, ratios, starts = sirph.parse(MODEL), np.linspace(0.1, 4, 79), np.linspace(0.5, 0.999, 50)
    swept = sirph.sweep(model, grid={"S(0)": starts, "ratio": ratios})
    sets = {name: swept[name] for name in ("S(0)", "ratio")}
    simulated = sirph.simulate(model, [20_000], parameters=sets)["R"].isel(t=0)
    gap = float(abs(simulated - swept["final_R"]).max())
    assert gap < 1e-7

    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, title, immune in zip(panels, ("simulation", "formula"), (simulated, swept["final_R"]), strict=True):
        mesh = axes.pcolormesh(ratios, starts, immune.to_numpy().reshape(len(starts), -1), vmin=0, vmax=1)
        axes.axvline(1, color="white")
        axes.set(title=title, xlabel="R0")
    panels[0].set_ylabel("S(0)")
    figure.colorbar(mesh, label="final share immune")
    figure.suptitle(f"SIR: the two differ by at most {gap:.0e}")
    figure.savefig("sir_final_size.png", dpi=150)


if __name__ == "__main__":
    main()
