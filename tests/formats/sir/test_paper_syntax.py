"""What papers print: functions, square brackets, e^x, declarations and assumptions; and what is refused by name."""

import pytest

import sirph
from sirph import SirphError

REST = "\nI -> R : 0.2*I\nS(0) = 990\nI(0) = 10\n"


def removed(text):
    return float(sirph.simulate(sirph.parse(text + REST), [30])["R"][0])


@pytest.mark.parametrize(
    ("printed", "plain"),
    [
        ("S -> I : g(I)*S\ng(I) = 1e-3*I/(1 + I/50)", "S -> I : 1e-3*I/(1 + I/50)*S"),
        ("S -> I : g*S\ng(I) = 1e-3*I/(1 + I/50)", "S -> I : 1e-3*I/(1 + I/50)*S"),
        ("S -> I : g(I(t))*S\ng(I) = 1e-3*I(t)", "S -> I : 1e-3*I*S"),
        ("S -> I : f(I, S)\nf(S, I) = S*I/(900 + S)", "S -> I : S*I/(900 + I)"),
        ("S -> I : h(I)*h(S)\nh(x) = x/(k + x)\nk = 3\nx = 7", "S -> I : I/(3 + I)*S/(3 + S)"),
        ("S -> I : f(S)\nf(I) = g(I)/900\ng(x) = x*I", "S -> I : S*I/900"),
        ("S -> I : g(I)*S\ng(I) = g*I\ng = 1e-3", "S -> I : 1e-3*I*S"),
        ("S -> I : b(t - 2, I)*S\nb(t, x) = 1e-3*x until 5 then 0", "S -> I : (1e-3*I until 7 then 0)*S"),
        ("S -> I : [[I + 1]*2e-4 + 1e-4*I]*S", "S -> I : ((I + 1)*2e-4 + 1e-4*I)*S"),
        ("S -> I : 1e-3*e^(-I/99)*I*S", "S -> I : 1e-3*exp(-I/99)*I*S"),
        ("S -> I : 1e-3*e^2*I*S\ne = 0.5", "S -> I : 0.25e-3*I*S"),
        ("S -> I : floor(t)*ceil(0)*mod*I*S\nfloor = 1e-3\nceil = 2\nmod = 0.5", "S -> I : 1e-3*I*S"),
        ("S -> every : 1e-3*S*I\nevery -> I : from*every\nfrom = 2", "S -> E : 1e-3*S*I\nE -> I : 2*E"),
    ],
)
def test_it_reads_as_its_plain_twin(printed, plain):
    assert removed(printed) == pytest.approx(removed(plain), rel=1e-8)
    assert removed(
        str(sirph.parse(printed + REST)).partition("S(0)")[0].replace("I -> R : 0.2*I", "")
    ) == pytest.approx(removed(plain), rel=1e-8)


def test_a_function_of_the_state_is_an_output():
    run = sirph.simulate(sirph.parse("S -> I : g(I)*S\ng(I) = 1e-3*I" + REST), [0], outputs=["g"])
    assert run["g"][0] == pytest.approx(0.01)


def test_e_stays_a_symbol_where_it_is_also_no_base():
    assert "e" in sirph.parse("S -> I : (1 - e)*e^2*S*I" + REST).used


def test_a_list_of_one_stays_a_list():
    assert removed("S -> E : 1e-3*S*I\nE -> I after phase_type(alpha=[1], A=[[-k]])\nk = 2") == pytest.approx(
        removed("S -> E : 1e-3*S*I\nE -> I : 2*E")
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("S -> I : b*S*I(t - tau)", "I.t - tau. is a delay"),
        ("S -> I : b*S*delay(I, 4)", "is a delay"),
        ("S -> I : b*S*I[t-1]", "is a delay"),
        *((f"{head} = -b*S*I", "fractional") for head in ("D^alpha S", "d^α S/dt^α", "^C D_t^q S(t)", "D^0.9(S)")),
        ("d^2S/dt^2 = -S", "second derivative"),
        ("S -> I : g(I, S)\ng(x) = x", "g takes 1 value, not 2"),
        ("S -> I : g(I)\ng(x) = h(x)\nh(x) = g(x)", "calls itself"),
        ("S -> I : g(I)\ng(x) = x\ng(y) = y", "defined twice"),
        ("S -> I : S*I\nexp(x) = x", "function of the language"),
        ("S -> I : S*I\nI(t0) = 4", "I is a compartment"),
        ("S -> I : b[S + I]*S", r"b \* \[S \+ I\]"),
        ("S -> I : f9(S)\nf0(x) = x\n" + "\n".join(f"f{k + 1}(x) = f{k}(f{k}(x*x))" for k in range(9)), "written out"),
        ("S -> I : S*I\nsusceptible: X", "X is not a compartment"),
        ("S -> I : b*S*I\nassume: b", "not a condition"),
        ("S -> I : beta*S*I\nassume: betta > 1", "Did you mean beta"),
    ],
)
def test_refusals(line, words):
    with pytest.raises(SirphError, match=words):
        sirph.parse(line + REST)


@pytest.mark.parametrize("ending", ["sir", "xml"])
def test_a_saved_model_keeps_what_it_declares(tmp_path, ending):
    if ending == "xml":
        pytest.importorskip("libsbml")
    text = "S -> I : b*S*I\nS -> V : s*S\nsusceptible: S, V\nvaccinated: V\nremoved: R\nassume: 0 < s < 1, b > s"
    sirph.convert(sirph.parse(f"start: 2020-02-24\nunit: weeks\n{text}{REST}"), tmp_path / f"saved.{ending}")
    saved = sirph.load(tmp_path / f"saved.{ending}")
    declared = {keyword: found.names for keyword, found in saved.declarations.items()}
    assert declared == {"susceptible": ("S", "V"), "vaccinated": ("V",), "removed": ("R",)}
    assert [str(found.condition) for found in saved.assumptions] == ["0 < s", "s < 1", "b > s"]
    assert saved.calendar.statements == {"start": "2020-02-24", "unit": "week"}
