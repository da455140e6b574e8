"""What is taken from the text around the equations, and what is left."""

import pytest
from model_checks import SHARED
from pasting import SIR, assert_same_equations, read, refusal, values_of

import sirph

BLOCK = r"\[\dot S = -\lambda S, \quad \dot I = \lambda S - \gamma I, \quad \dot R = \gamma I\]"
PLAIN = r"\[\dot S = -\beta SI, \quad \dot I = \beta SI - \gamma I\]"
FILLER = " More words follow." * 200


@pytest.mark.parametrize(
    "text",
    [
        rf"{BLOCK} where $\lambda = \beta I/N$ and $N(t) = S(t) + I(t) + R(t)$.",
        rf"Let $S + I + R = N$ and \[\lambda(t) := \beta \frac{{I}}{{N}}.\] Then {BLOCK}",
        rf"{BLOCK} An eigenvalue is $\lambda = -\gamma$. {FILLER} Here $\lambda = \beta I/(S + I + R)$.",
        rf"{BLOCK} with $\lambda = f(I/(S + I + R))$, $f(x) = \beta x$. When $\gamma = \beta S$ it peaks.",
        rf"{BLOCK} with $\lambda = \beta I/N$, $N = S + I + R$, $\gamma = \text{{recovery rate}}$. So \[\dot N = 0\]",
        r"\[\dot S = -\beta SI/N, \dot I = \beta SI/N - \gamma I\] with $N = S + I + R$.",
    ],
)
def test_definitions_are_found_in_the_text(text):
    twin = "S' = -beta*S*I/(S + I + R)\nI' = beta*S*I/(S + I + R) - gamma*I\nR' = gamma*I"
    assert_same_equations(read(text)[0], twin)


@pytest.mark.parametrize(
    ("words", "taken", "told"),
    [
        (r"Take $\beta = 0.3$ and $1/\gamma = 7$ days.", {"beta": "0.3", "gamma": "1/7"}, "beta = 0.3 (line 1)"),
        (
            r"$\beta = 2\,\mathrm{d^{-1}}$, $S(0) = 9$, $I_0 = 1$",
            {"beta": "2", "S(0)": "9", "I(0)": "I_0", "I_0": "1"},
            "",
        ),
        (r"If $\beta = 0.3$ and $\gamma = 1$, it dies out. Assume $\gamma = 0$.", {}, ""),
        (r"We use $\beta = 0.3$. Later we use $\beta = 0.5$.", {}, "several values"),
        (r"We use $\beta = 0.1, 0.2, 0.3$ and $\gamma = 0.1-0.3$.", {}, "several values"),
        (r"\[\beta = 0.3 \text{ if } t < 10\]", {}, "condition"),
        (r"We use $\beta = 0.3$ per day, $\gamma = 52$ per year.", {"beta": "0.3"}, "gamma is given in years"),
        (r"We start from $I(0) = 1$.", {}, "S(0) has no number"),
        (r"Here $S(0) = S_0 > 0$, $I(0) \ge 0$, $\beta \sim N(1, 2)$.", {}, ""),
        ("\n\\section{Next}\nNow $\\beta = k\\gamma$.", {}, ""),
        ("\n|Name|Value|Year|\n|-|-|-|\n|$\\beta$|0.3|2020|\n|γ|0.1–0.2|2021|\n", {"beta": "0.3"}, "gamma no single"),
        (
            r"\begin{tabular}{ll}" + "\n" + r"$\gamma$ & $\frac{1}{7}$ day$^{-1}$ & [12] \\ \end{tabular}",
            {"gamma": "1/7"},
            "",
        ),
    ],
)
def test_values_are_taken_only_where_they_are_plain(words, taken, told):
    model, warnings = read(f"{PLAIN} {words}")
    assert values_of(model) == taken
    assert told in warnings


def test_a_start_may_use_the_size_of_a_total():
    model, _ = read(rf"{BLOCK} $\lambda = 2I/N$, $N = S + I + R = 1000$, $S(0) = N - 1$, $I(0) = 1$, $\gamma = 1$")
    assert sirph.simulate(model, [0])["S"][0] == 999
    assert sirph.analyze(model).R0.value == pytest.approx(2)


def test_cases_are_a_schedule():
    cases = r"\beta(t) = \begin{cases} 2 & \text{if } t < 5, \\ 1 & 5 \le t < 9 \\ 3, & \text{otherwise}.\end{cases}"
    model, _ = read(rf"{PLAIN} with \[{cases}\] and $\gamma = 1$")
    assert sirph.simulate(model, [0, 6, 10], outputs=["beta"])["beta"].values.tolist() == [2, 1, 3]


def test_several_systems_are_listed_and_one_is_chosen():
    text = rf"""Classically $dS/dt = -\beta SI$. {PLAIN} We take $\gamma = 0.2$.
    Its Lyapunov function has \[\dot L = -\gamma I \le 0\] and at rest \[\dot S = \dot I = 0\]
    \section{{Waning}} \[\dot S = \gamma I - \beta SI\] \[\dot I = \beta SI - \gamma I\] We take $\gamma = 0.5$."""
    first, told = read(text)
    assert_same_equations(first, SIR)
    assert "1: S and I, line 1; 2: S and I, line 3" in told
    second, told = read(text, system=2)
    assert (values_of(first), values_of(second)) == ({"gamma": "0.2"}, {"gamma": "0.5"})
    assert "first" not in told
    assert "no system 3" in refusal(text, system=3)


def test_hosts_and_vectors_in_displays_far_apart_are_one_system():
    text = rf"\[\dot S = -aSY, \dot I = aSY - gI\] {FILLER} \section{{Vectors}} \[\dot X = -bXI, \dot Y = bXI - mY\]"
    assert read(text)[0].compartments == ("S", "I", "X", "Y")


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        (r"\dot I_U = bSI_U - gI_U \\ \dot S = -bSI_U \\ \dot R = gI_I", "I_I is used only here"),
        (r"\dot S = -\beta_h SI \\ \dot I = \beta_H SI - gI", "Is it meant for beta_H?"),
        (r"\dot S = -bSI \\ \dot I = -bSI - gI", "both lose b*S*I"),
        (r"\dot S = wR - bSI \\ \dot I = bSI - gI \\ \dot R = gI - mR", "S gains w*R, which matches no loss"),
        (r"\dot S = -bSI \\ \dot I = bSI - gI - dI \\ \dot F = gI - cF \\ \dot R = gI + cF", "F and R each gain g*I"),
        (r"\dot S = m(S + I) - bSI - mS \\ \dot I = bSI - (g + m)I \\ \dot R = fgI \\ \dot C = bSI", ""),
    ],
)
def test_slips_are_pointed_out_and_left(rows, told):
    model, warnings = read(f"$${rows}$$")
    assert told in warnings if told else not warnings
    assert len(model.equations) == rows.count("dot")


def test_files_are_included_only_from_the_papers_folder(tmp_path):
    (tmp_path / "paper" / "parts").mkdir(parents=True)
    (tmp_path / "outside.tex").write_text(r"$\gamma = 7$")
    (tmp_path / "paper" / "link.tex").symlink_to(tmp_path / "outside.tex")
    (tmp_path / "paper" / "parts" / "model.tex").write_text(f"\n\n{PLAIN}")
    includes = "".join(rf"\input{{{name}}}" for name in ("parts/model", "../outside", tmp_path / "outside", "link"))
    (tmp_path / "paper" / "main.tex").write_text(includes)
    with pytest.warns(sirph.SirphWarning, match="outside the paper's folder") as caught:
        model = sirph.load(tmp_path / "paper" / "main.tex")
    assert (len(caught), model.defined) == (3, {})
    assert str(model.equations[0].place).endswith("model.tex, line 3")


@pytest.mark.parametrize("path", sorted((SHARED / "data" / "latex").glob("*.tex")), ids=lambda path: path.stem)
def test_real_systems_are_read(path):
    text = path.read_text(encoding="utf-8")
    model, told = read(text, groups=["a", "b"] if r"\sum" in text else None)
    assert len(model.compartments) >= 3
    assert ("line" in told) == (
        path.stem in ("arino_course", "epicookbook_ebola", "epicookbook_vector", "epiverse_ages")
    )


def test_a_total_that_could_be_of_two_populations_waits_for_its_value():
    model, told = read(
        r"\[\dot S = -aSY/N, \dot I = aSY/N - gI, \dot R = gI, \dot X = mY - bXI/N, \dot Y = bXI/N - mY\]"
    )
    assert "read as a constant" in told
    assert sirph.analyze(
        model.set({"S(0)": 10, "X(0)": 40}, N="S + I + R", a=1, b=1, g=1, m=1)
    ).R0.value == pytest.approx(2)


def test_an_equation_on_the_way_to_the_system_is_no_part_of_it():
    text = r"First \[\dot I = \beta SI\] and then \[\dot S = -\beta SI \cdot\] \[\dot I = \beta SI - \gamma I\]"
    assert_same_equations(read(text)[0], SIR)
