"""The periodic R0, and cycles, in the report and in the derivation."""

from sirph.algebra.expr import make
from sirph.studies.analyze.laws import Laws
from sirph.views import seasons
from sirph.views.report.blocks import Block, Equation, Paragraph, equations
from sirph.views.report.matrices import F, V
from sirph.views.report.reproduction import R0
from sirph.views.report.results import tabular


def reproduction(laws: Laws) -> list[Block]:
    if laws.R0.value is None:
        return []
    rates = make("sub", make("div", F, R0), V)
    return [
        Paragraph(
            *(f"The rates repeat with the period {laws.forcing_period:.10g}. Along the disease-free cycle, ", F),
            *(" holds the new infections at each time, and ", V, " all other moves of the infected. "),
            *(
                "The monodromy matrix of ",
                rates,
                " carries a few cases over one period, with the jumps of events. ",
            ),
            *(R0, " is the number for which its spectral radius is 1 (Bacaër and Guernaoui 2006; Wang and Zhao 2008):"),
        ),
        *equations(Equation(R0, None, laws.R0.value)),
    ]


def cycles(laws: Laws) -> list[Block]:
    return tabular(seasons.cycles(laws))
