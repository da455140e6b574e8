"""The formulas that follow from a splitting of rank one: Y, the invariant, the final size and the times."""

from sirph.algebra.expr import ONE, ZERO, Expr, build, make, substitute, symbol, total
from sirph.theory.formulas.reproduction import Splitting

MAX_CLASSES = 12


def weights(splitting: Splitting) -> dict[str, Expr]:
    """Y's weight of each class that can still transmit."""
    algebra, whole = splitting.vocabulary.algebra, splitting.radius or ONE
    worth = {name: splitting.added([(name, splitting.pressure)]) for name in splitting.classes}
    return {name: algebra.tidy(value / whole) for name, value in worth.items() if value is not ZERO}


def combination(by_class: dict[str, Expr]) -> Expr:
    return total(symbol(name) if weight is ONE else _scaled(weight, symbol(name)) for name, weight in by_class.items())


def _scaled(weight: Expr, value: Expr) -> Expr:
    return value * weight.args[0] / weight.args[1] if weight.op == "div" else value * weight


def orbit(splitting: Splitting, Y: Expr, population: Expr) -> dict[str, Expr]:
    """For one susceptible class. `Y_peak` holds while the start is above the threshold."""
    vocabulary = splitting.vocabulary
    [name] = vocabulary.scenario.roles.susceptible
    R, s, s0 = vocabulary.algebra.lowest((splitting.radius or ONE) / population), symbol(name), symbol(f"{name}(0)")
    starts = {n: vocabulary.system.start_symbol(n) for n in splitting.classes}
    Y0 = substitute(Y, {n: ZERO if vocabulary.system.constants.get(x.name) is ZERO else x for n, x in starts.items()})
    threshold = R.args[1] / R.args[0] if R.op == "div" else 1 / R
    return {
        "invariant": s + Y - _scaled(threshold, build("log", s)),
        "Y_peak": Y0 + s0 - _scaled(threshold, 1 + build("log", _scaled(R, s0))),
        "final_susceptible": -_scaled(
            threshold, make("lambertw", -_scaled(R, s0) * build("exp", -_scaled(R, s0 + Y0)))
        ),
    }


def stays(splitting: Splitting) -> dict[str, Expr]:
    """The mean time that a new case spends in each class."""
    return {name: splitting.per_case({name: ONE}) for name in splitting.classes}


def outcomes(splitting: Splitting) -> dict[str, Expr]:
    """The chance that a new case ends in each removed class: α V⁻¹ W."""
    vocabulary, removed = splitting.vocabulary, splitting.vocabulary.scenario.roles.removed
    W = splitting.linear(
        vocabulary.system.gains(t for t in vocabulary.transfers if t.leaves in splitting.classes), removed
    )
    return {name: splitting.per_case({row: rate for (row, to), rate in W.items() if to == name}) for name in removed}


def generation_time(splitting: Splitting, stay: dict[str, Expr], weight: dict[str, Expr]) -> Expr:
    """α V⁻² b / ℛ: the stays in Y's classes, each by its weight."""
    return total(splitting.vocabulary.algebra.tidy(stay[name] * weight[name]) for name in weight)


def growth_rate(splitting: Splitting, names: list[str]) -> Expr | None:
    """For one or two classes that lead to transmission."""
    if len(names) > 2:
        return None
    tidy = splitting.vocabulary.algebra.tidy
    M = {(a, b): tidy(splitting.F.get((a, b), ZERO) - splitting.V.get((a, b), ZERO)) for a in names for b in names}
    if len(names) == 1:
        return M[names[0], names[0]]
    a, b = names
    gap = tidy(M[a, a] - M[b, b])
    spread = build("sqrt", (gap.args[0] if gap.op == "neg" else gap) ** 2 + tidy(4 * M[a, b] * M[b, a]))
    return (spread - tidy(-M[a, a] - M[b, b])) / 2
