"""Short ways to write open models, for the tests of equilibria and bifurcations."""

from types import SimpleNamespace

import numpy as np

import sirph
from sirph.solving.case import open_case
from sirph.studies.analyze import equilibria, invasion


def model(text, *, dying="", **values):
    """Statements are parted by semicolons. Everyone in `dying` dies at the rate mu."""
    lines = [*text.split(";"), *(f"{name} -> : mu*{name}" for name in dying.split())]
    return sirph.parse("\n".join([*lines, *(f"{name} = {value!r}" for name, value in values.items())]))


def steady(of):
    """R0 and the equilibria as analyze finds them, without the time that its simulation and formulas take."""
    case = open_case(of)
    with np.errstate(all="ignore"):
        found = {"equilibria": equilibria.listed(case), "equilibria_complete": case.endemic.complete}
        return SimpleNamespace(**invasion.laws(case), **found)


def endemic(laws):
    return [equilibrium for equilibrium in laws.equilibria if equilibrium.kind == "endemic"]


def says(result, words):
    return any(words in note for note in result.notes)


def sir(incidence="beta*S*I", recovery="gamma*I", **values):
    """With births L."""
    text = f"-> S : L; S -> I : {incidence}; I -> R : {recovery}; S(0) = 0.9*L/mu; I(0) = 0.1*L/mu"
    return model(text, dying="S I R", **values)


def reinfection(**values):
    text = "-> S : mu; S -> I : beta*S*I; I -> R : gamma*I; R -> I : sigma*beta*R*I; S(0) = 0.7; I(0) = 0.3"
    return model(text, dying="S I R", **values)


def staged(stages, **values):
    text = f"S -> I : beta*S*I; I -> R : gamma*I; R -> S after erlang(mean=T, k={stages}); S(0) = 0.99; I(0) = 0.01"
    return model(text, **values)


SUPERINFECTION = model(
    "-> S : mu; S -> A : a*S*A; S -> B : b*S*B; A -> B : s*b*A*B; A -> S : g*A; B -> S : g*B;"
    "S(0) = 0.98; A(0) = 0.01; B(0) = 0.01",
    dying="S A B",
    mu=0.02,
    a=0.9,
    b=0.2,
    s=0.9,
    g=0.1,
)
DENGUE = model(
    "-> S : mu*Nh; S -> I : a*S*Y/Nh; I -> R : g*I; -> X : A; X -> Y : a*X*I/Nh; X -> : m*X; Y -> : m*Y;"
    "Nh = S + I + R; S(0) = 9999; I(0) = 1; X(0) = 100",
    dying="S I R",
    mu=4e-5,
    a=0.3,
    g=0.14,
    A=5000,
    m=0.1,
)
VACCINATED_AT_BIRTH = model(
    "-> (1-p)*S + p*R : mu*N; S -> I : beta*S*I/N; I -> R : gamma*I; S(0) = 1e9; I(0) = 100",
    dying="S I R",
    mu=4e-5,
    beta=1.5,
    gamma=0.1,
    p=0.5,
)
AGES = model(
    "groups: young, old; -> S : mu*N; S -> E : q*S*(C @ (I/N)); E -> I after erlang(mean=3, k=2); I -> R : g*I;"
    "S -> R : v*S; S(0) = [2e5, 8e5]; I(0) = 1",
    dying="S E I R",
    v=[0.01, 0],
    mu=0.01,
    q=0.05,
    C=[[8, 4], [1, 5]],
    g=0.2,
)
DEATH_AFTER_A_STAY = model(
    "-> S : L*N; S -> I : beta*S*I/N; I -> 0.9*R + 0.1*D after erlang(mean=4, k=3); N = S + I + R;S(0) = 999; I(0) = 1",
    dying="S I R",
    L=0.03,
    mu=0.01,
    beta=1,
)
