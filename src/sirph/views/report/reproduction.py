"""The derivation of R0."""

from collections.abc import Mapping

from sirph.algebra.expr import Expr, make, number, symbol, total, written_size
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.setting import Setting
from sirph.views.laws_facts import needed
from sirph.views.report.blocks import Block, Equation, Paragraph, equations, introduced
from sirph.views.report.matrices import MAX_PRINTED, F, K, V, labelled, numeric
from sirph.views.typeset.typesetter import mark

R0 = mark("ℛ", number(0))
_LONGEST = 400


def reproduction(laws: Laws) -> list[Block]:
    if laws.R0.value is None and laws.R0._formula is None:
        return []
    radius, formula = make("call", K, data="ρ"), laws.R0._short or laws.R0._formula
    return [
        *_disease_free(laws),
        Paragraph(
            *("One case spends the times in its row of ", V**-1, " in the classes, and causes new cases there at the "),
            *("rates ", F, ". Their product is the next-generation matrix, and ", R0, " is its spectral radius:"),
        ),
        *equations(Equation(K, V**-1 * F), Equation(R0, radius), compact=True),
        *_next_generation(laws),
        *_by_class(laws),
        Paragraph("This gives"),
        *equations(Equation(R0, formula, laws.R0.value)),
        *abbreviations(needed(laws._abbreviations, [formula] if formula else [])),
        *_by_route(laws),
        *_by_strain(laws),
    ]


def abbreviations(names: Mapping[str, Expr]) -> list[Block]:
    lines = [Equation(symbol(name), formula) for name, formula in names.items()]
    return introduced(Paragraph("where"), equations(*lines, compact=True))


def _by_route(laws: Laws) -> list[Block]:
    routes = laws.R0.routes or {}
    if len(routes) <= max(1, len(laws.R0.shares or {})):
        return []
    lines = [Equation(mark("ℛ", symbol(name.replace("->", "→"))), q._formula, q.value) for name, q in routes.items()]
    return introduced(Paragraph("By the route of infection, ", R0, " is the sum of"), equations(*lines))


def _by_strain(laws: Laws) -> list[Block]:
    strains = (laws.strains or {}).items()
    own = [Equation(mark("ℛ", labelled(name)), strain.R0._formula, strain.R0.value) for name, strain in strains]
    invading = [
        Equation(mark("ℛ", labelled(name), labelled(other)), invasion._formula, invasion.value)
        for name, strain in strains
        for other, invasion in strain.invades.items()
    ]
    words = "The first of two strains can invade where the second is endemic if its invasion number is above 1:"
    return [
        *introduced(Paragraph("Each strain has its own reproduction number:"), equations(*own, compact=True)),
        *introduced(Paragraph(words), equations(*invading)),
    ]


def _disease_free(laws: Laws) -> list[Block]:
    setting = Setting(laws)
    at_start = ", with the parameters of time 0" * (not setting.is_steady)
    if not setting.is_replenished:
        return [Paragraph(R0, f" is taken where the whole population is susceptible{at_start}.")]
    state = state_equations(laws._formulas.get("disease_free", {}), laws.equilibria[0].state if laws.equilibria else {})
    return [Paragraph(R0, f" is taken at the disease-free equilibrium{at_start}{':' if state else '.'}"), *state]


def state_equations(formulas: Mapping[str, Expr], amounts: Mapping[str, float | None]) -> list[Block]:
    lines = [Equation(labelled(name), formula, amounts.get(name)) for name, formula in formulas.items()]
    return equations(*lines, compact=True)


def _next_generation(laws: Laws) -> list[Block]:
    found = laws.matrices
    if found is None or found.K is None or not 1 < len(found.receiving) <= MAX_PRINTED:
        return []
    names = [part for name in found.receiving for part in (", ", labelled(name))]
    introduction = Paragraph("Only the classes that receive new cases matter. On ", *names[1:], ",")
    return [introduction, numeric(K, found.receiving, found.receiving, found.K)]


def _by_class(laws: Laws) -> list[Block]:
    shares = {name: part for name, part in (laws.R0.shares or {}).items() if part._formula}
    if not shares or (
        laws.R0._short is not laws.R0._formula
        and sum(written_size(q._formula or R0) for q in shares.values()) > _LONGEST
    ):
        return []
    stays = [
        Equation(make("call", labelled(name), data="stay"), stay)
        for name, stay in laws._formulas.get("stays", {}).items()
    ]
    parts = [Equation(mark("ℛ", labelled(name)), part._formula, part.value) for name, part in shares.items()]
    blocks: list[Block] = [
        Paragraph("Here ", K, " has rank one, so ", R0, " is its trace, and no eigenvalue is needed.")
    ]
    blocks += introduced(
        Paragraph("The mean time that a new case spends in each class is"), equations(*stays, compact=True)
    )
    if len(parts) > 1 and len(shares) == len(laws.R0.shares or {}):
        blocks.append(Paragraph("Each class that transmits adds the cases that are caused during the time in it:"))
        blocks += equations(*parts, Equation(R0, total(part.left for part in parts)))
    return blocks
