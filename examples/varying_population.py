"""Figure 1 of Avram, Adenane, Basnarkov, Bianchin, Goreac and Halanay, On matrix-SIR Arino models with linear birth
rate, and the two regimes of its Figure 3 on the same rates. It writes varying_population.png.
"""

import sirph
from sirph.views.portrait import draw_portrait
from sirph.views.style import new_figure


def main() -> None:
    model = sirph.load("sirs_varying")
    first = sirph.approximate(model, "first")
    [threshold] = sirph.bifurcate(first, vary={"gamma_s": (0, 3)}).points
    print(f"Vaccination at a rate above {threshold.at:.6f} eliminates the infection.")

    start = {"S(0)": 0.9, "I(0)": 0.1}
    panels = {
        "Figure 1: the scaled model and its approximations": model,
        f"Figure 3: first approximation, gamma_s = 0.01 < {threshold.at:.3f}": first.set(start, gamma_s=0.01),
        f"Figure 3: first approximation, gamma_s = 3 > {threshold.at:.3f}": first.set(start, gamma_s=3),
    }
    figure, panes = new_figure("SIRS in a population whose size varies", rows=3)
    for axes, (title, shown) in zip(panes, panels.items(), strict=True):
        draw_portrait(axes, sirph.analyze(shown))
        axes.set_title(title, loc="left", fontsize="medium")
    figure.savefig("varying_population.png", dpi=110)


if __name__ == "__main__":
    main()
