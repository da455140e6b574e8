"""Who is spared, healed and dead in SIHE, over R0 and at four fatality ratios: formula as lines, simulation as circles.

Figure 3 of the notes Analytical solutions of SIR models; the four ratios are illustrative. Writes sihe_fatality.png.
"""

import numpy as np
from matplotlib.figure import Figure

import sirph

FATALITY = [0.001, 0.005, 0.02, 0.1]
PANELS = {"S": "never infected", "H": "healed", "E": "dead"}


def main():
    # The rate of leaving I stays at 0.1, whatever share of it is death.
    model = sirph.load("sihe").set({"alpha": "0.1*ratio", "tau": "0.1*fatality", "lambda": "0.1*(1 - fatality)"})
    swept = sirph.sweep(model, grid={"fatality": FATALITY, "ratio": np.linspace(0.25, 4, 151)})
    some = swept.isel(run=np.flatnonzero(np.arange(swept.sizes["run"]) % 151 % 10 == 0))
    runs = sirph.simulate(model, [20_000], parameters={name: some[name] for name in ("fatality", "ratio")}).isel(t=0)
    gap = max(float(abs(runs[name] - some[f"final_{name}"]).max()) for name in PANELS)
    assert gap < 1e-7

    figure = Figure(figsize=(12, 4), layout="constrained")
    for axes, (name, title) in zip(figure.subplots(1, 3), PANELS.items(), strict=True):
        for fatality in FATALITY:
            line, points = (part.isel(run=part["fatality"] == fatality) for part in (swept, runs))
            [drawn] = axes.plot(line["R0"], line[f"final_{name}"], label=f"{fatality:.1%}")
            axes.plot(points["ratio"], points[name], "o", color=drawn.get_color(), fillstyle="none")
        axes.set(title=title, xlabel="R0", yscale="log" if name == "E" else "linear")
    axes.legend(title="fatality ratio", loc="lower right")
    figure.suptitle(f"SIHE from S(0) = 0.99: formula (lines) and simulation (circles) differ by at most {gap:.0e}")
    figure.savefig("sihe_fatality.png", dpi=150)


if __name__ == "__main__":
    main()
