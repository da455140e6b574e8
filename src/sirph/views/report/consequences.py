"""The laws that follow from R0. One that is too long in the model's names is given in its general form."""

from sirph.algebra.expr import ONE, ZERO, Expr, make, number, substitute, symbol, total, walk, written_size
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.setting import Setting
from sirph.views.laws_facts import needed
from sirph.views.report.blocks import Block, Equation, Paragraph, equations, introduced
from sirph.views.report.matrices import labelled
from sirph.views.report.reproduction import R0, abbreviations, state_equations
from sirph.views.typeset.typesetter import mark

Law = tuple[Expr, Expr | None, float | None]

_READABLE, _MOST_LEVELS = 70, 3
_NAIVE = mark("ℛ", symbol("unvaccinated"))


def consequences(laws: Laws) -> list[Block]:
    """Only what has a formula; the numbers alone are among the answers."""
    formulas, generation = laws._formulas, laws.generation_time.mean if laws.generation_time else None
    naive = formulas.get("R0_naive") if formulas.get("R0_naive") is not laws.R0._formula else None
    herd = make("max", ZERO, 1 - 1 / (_NAIVE if naive else R0))
    lines = [
        (_NAIVE, naive, laws.R0_naive),
        (symbol("herd immunity"), _readable(formulas.get("herd_immunity"), herd), laws.herd_immunity),
        (symbol("growth rate"), formulas.get("growth_rate"), laws.growth_rate),
        (symbol("generation time"), _readable(formulas.get("generation_time"), None), generation),
    ]
    critical = [(symbol(name), q._formula, q.value) for name, q in (laws.critical_vaccination or {}).items()]
    levels = [
        (symbol(name), _readable(level._formula, None), level.value)
        for name, level in (laws.critical_levels or {}).items()
        if name not in (laws.critical_vaccination or {}) and (level.value is not None or laws.R0.value is None)
    ]
    outcomes = [
        (make("call", labelled(name), data="Pr"), formula, (laws.outcomes or {}).get(name))
        for name, formula in formulas.get("outcomes", {}).items()
        if formula is not ONE
    ]
    blocks = [
        *_stated(Paragraph("The same matrices give"), *lines),
        *_stated(Paragraph("Vaccination brings ", R0, " to 1 at"), *critical),
        *_stated(Paragraph("With all else as it is, ", R0, " is 1 where"), *_shortest(levels)),
        *_combination(laws),
        *_orbit(laws),
        *_stated(Paragraph("The chance that a case ends in each class is"), *outcomes),
    ]
    caveat = Paragraph("All this is for the parameters of time 0.")
    return blocks if Setting(laws).is_steady else introduced(caveat, blocks)


def _readable(formula: Expr | None, general: Expr | None) -> Expr | None:
    return general if formula and (written_size(formula) > _READABLE or _storeys(formula) > 2) else formula


def _storeys(formula: Expr) -> int:
    """How deep its fractions stand inside each other."""
    depths: dict[Expr, int] = {}
    for node in walk([formula]):
        depths[node] = (node.op == "div") + max((depths[part] for part in node.args), default=0)
    return depths[formula]


def _shortest(lines: list[Law]) -> list[Law]:
    """Each is R0 = 1 again, solved for another name, so a few will do. The others are given as numbers."""
    sizes = {name: written_size(formula) for name, formula, _ in lines if formula}
    kept = sorted(sizes, key=sizes.__getitem__)[:_MOST_LEVELS]
    return [line for line in lines if line[0] in kept or line[2] is None]


def _stated(introduction: Paragraph, *lines: Law) -> list[Block]:
    return introduced(introduction, equations(*(Equation(*line) for line in lines if line[1])))


def _Y(laws: Laws) -> Expr:
    model = Setting(laws).model
    return mark("Y", *[symbol("Feng")] * ("Y" in {*model.used, *model.compartments, *model.defined}))


def _weighted(formula: Expr | None, weights: dict[str, float]) -> Expr | None:
    if None in weights.values():
        return formula
    return _readable(formula, total(float(f"{weight:.4g}") * labelled(name) for name, weight in weights.items()))


def _combination(laws: Laws) -> list[Block]:
    words = "Feng's combination weighs each infected class by the cases that it has yet to cause, against a new case:"
    return _stated(Paragraph(words), (_Y(laws), _weighted(laws.Y._formula, laws.Y.weights), None)) if laws.Y else []


def _orbit(laws: Laws) -> list[Block]:
    invariant = (symbol("invariant"), laws.invariant._formula, laws.invariant.value) if laws.invariant else None
    if invariant is None or laws._final_size is None:
        return _stated(Paragraph("One quantity keeps its value throughout:"), invariant) if invariant else []
    [name] = laws.compartments.susceptible
    S, S0, Y = symbol(name), symbol(f"{name}(0)"), _Y(laws)
    Y0, star = make("applied", Y, number(0)), make("subscripted", S, symbol("threshold"))
    written = [invariant[1], laws._formulas.get("Y_peak"), laws._final_size]
    general = [
        S + Y - star * make("log", S),
        Y0 + S0 - star * (1 + make("log", S0 / star)),
        -(star * make("lambertw", -(S0 / star * make("exp", -((S0 + Y0) / star))))),
    ]
    is_general = written_size(laws._final_size) > _READABLE
    kept, peak, final = general if is_general else written
    peak_value = laws.Y.peak if laws.Y and (laws.R_initial or 0) > 1 else None
    opening = ("Let ", star, " be the population divided by ", R0, ". ") if is_general else ()
    return [
        *_stated(Paragraph(*opening, "One quantity keeps its value throughout:"), (invariant[0], kept, invariant[2])),
        *_stated(
            Paragraph("If the start is above the threshold, ", Y, " peaks at"),
            (make("max", Y), peak, peak_value),
        ),
        *_stated(
            Paragraph("With the main branch ", make("lambertw"), " of Lambert's function, those who escape are"),
            (make("applied", S, mark("∞")), final, (laws.final or {}).get(name)),
        ),
    ]


def equilibria(laws: Laws) -> list[Block]:
    endemic = [equilibrium.state for equilibrium in laws.equilibria or [] if equilibrium.kind == "endemic"]
    formulas = laws._formulas.get("endemic_short") or laws._formulas.get("endemic", {})
    earlier = ["R0", *needed(laws._abbreviations, filter(None, [laws.R0._short]))]
    names = needed(laws._abbreviations, formulas.values(), earlier)
    marks = {"R0": R0} if "R0" in laws._abbreviations else {}
    formulas, names = ({name: substitute(x, marks) for name, x in own.items()} for own in (formulas, names))
    state = state_equations(formulas, endemic[0] if len(endemic) == 1 else {})
    blocks = introduced(Paragraph("The endemic equilibrium, where it is positive, is"), [*state, *abbreviations(names)])
    if laws.lyapunov and laws.lyapunov.condition_holds:
        words = Paragraph(
            "For ", make("le", R0, ONE), ", the condition of this Lyapunov function held wherever it was tried:"
        )
        blocks += _stated(words, (_Y(laws), _weighted(laws.lyapunov._formula, laws.lyapunov.weights), None))
    return blocks
