"""Figure 1 of Avram, Adenane, Basnarkov, Bianchin, Goreac and Halanay, On matrix-SIR Arino models with linear birth
rate, and the two regimes of its Figure 3 on the same rates.

Writes varying_population.png, vaccination_below.png and vaccination_above.png.
"""

import sirph


def main():
    model = sirph.load("sirs_varying")
    sirph.plot(sirph.analyze(model)).savefig("varying_population.png")

    first = sirph.approximate(model, "first").set({"S(0)": 0.9, "I(0)": 0.1})
    critical = sirph.analyze(first).critical_vaccination["gamma_s"].value
    for side, rate in {"below": 0.01, "above": 3}.items():
        assert (rate > critical) == (side == "above")
        figure = sirph.plot(sirph.analyze(first.set(gamma_s=rate)))
        figure.suptitle(f"Vaccination at the rate {rate}, {side} the critical {critical:.3f}")
        figure.savefig(f"vaccination_{side}.png")


if __name__ == "__main__":
    main()
