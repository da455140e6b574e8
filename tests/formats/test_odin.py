import numpy as np
import pytest
from model_checks import slopes, value
from pasting import SIR, assert_same_equations, read, refusal, values_of

import sirph

SCALAR = """deriv(S) <- -beta * S * I  # a comment
deriv(I) = beta * S * I -
  gamma * I
initial(S) <- 1 - I.0; initial(I) <- I.0
I.0 <- user(0.01, min = 0)
beta <- parameter(default = 2L, constant = TRUE)
gamma <- parameter()
"""
AGES = """n <- parameter()
dim(S, I, foi, g, N) <- n
dim(m) <- c(n, n)
dim(s) <- dim(m)
m[, ] <- user()
g[] <- user()
N[] <- S[i] + I[i]
s[, ] <- m[i, j] * I[j] / N[j]
foi[] <- sum(s[i, ]) + sum(s[, i]) / sum(g) + I[2]
deriv(S[]) <- -foi[i] * S[i]
deriv(I[]) <- foi[i] * S[i] - g[i] * I[i]
initial(S[]) <- 10 * i
initial(I[]) <- 1
output(foi[]) <- TRUE
"""


def test_both_versions_of_odin_give_the_equations_and_values():
    model, told = read(SCALAR + "cases <- data()\ncases ~ Poisson(I)\nconfig(base) <- 'sir'")
    assert_same_equations(model, SIR)
    assert (values_of(model), told) == ({"I_0": "0.01", "beta": "2", "S(0)": "1 - I_0", "I(0)": "I_0"}, "")


def test_a_model_is_found_in_its_script():
    script = (
        f"library(odin)\nsir <- odin::odin({{\n{SCALAR}}})\nodin({{{SCALAR.replace('2L', '3')}}})\nsir$new(beta = 4)"
    )
    assert "first of 2" in read(script)[1]
    assert "not run" in read(script)[1]
    assert values_of(read(script, system=2)[0])["beta"] == "3"


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-2^2 + 2^-1", -3.5),
        ("2^3^2", 512),
        ("-7 %% 3 + 20 %/% 7 * 2", 6),
        ("if (time > 1 && !(t > 9)) 1 else if (TRUE) 2\n  else 3", 2),
        ("log10(1000) + log2(8) + sign(-3) + trunc(-1.5) + ceiling(0.2) + max(1, 2, 3)", 8),
        ("cos(pi)", -1),
    ],
)
def test_formulas_mean_what_they_mean_in_R(formula, expected):
    assert value(read(f"deriv(x) <- -k * x\ninitial(x) <- 1\nk <- {formula}")[0], "k") == pytest.approx(expected)


@pytest.mark.parametrize("as_groups", [True, False])
def test_arrays_give_the_same_slopes_as_groups_and_written_out(as_groups):
    m, g, S = np.array([[1, 2], [3, 5]]), np.array([0.2, 0.3]), np.array([10, 20])
    s = m / (S + 1)
    new = S * (s.sum(axis=1) + s.sum(axis=0) / g.sum() + 1)
    if as_groups:
        model, _ = read(AGES.replace("10 * i", "10 * k[i]\ndim(k) <- n\nk[1] <- 1\nk[2] <- 2"), groups=["young", "old"])
        assert model.groups == ("young", "old")
        found = slopes(model.set(m=m, g=g))["I"]
    else:
        model, _ = read(AGES.replace("parameter()", "2").replace("deriv(S[])", "deriv(S[1:n])"))
        given = {f"m_{i + 1}_{j + 1}": entry for (i, j), entry in np.ndenumerate(m)}
        found = [slopes(model.set(given, g_1=0.2, g_2=0.3))[name] for name in ("I_1", "I_2")]
    assert found == pytest.approx(new - g)


def test_a_chain_of_stages_is_written_out():
    text = "dim(E) <- 3\nderiv(E[]) <- (if (i == 1) 0 else k * E[i - 1]) - k * E[i]\ninitial(E[]) <- 1\nk <- user()"
    assert_same_equations(read(text)[0], "E_1' = -k*E_1\nE_2' = k*(E_1 - E_2)\nE_3' = k*(E_2 - E_3)")


def test_a_parameter_N_is_not_the_sum_of_the_compartments():
    model, _ = read("deriv(x) <- -x / N\ninitial(x) <- 1\nN <- user()")
    with pytest.raises(sirph.SirphError, match="N_value"):
        sirph.simulate(model, [0, 1])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("update(S) <- S - 1\ninitial(S) <- 1", "discrete time"),
        (SCALAR + "x <- delay(I, 3)", "delay"),
        (SCALAR + "x <- system('ls')", "line 8"),
        (SCALAR + "x <- lgamma(2)", "lgamma is not read"),
        (SCALAR + "x <- y", "y is not defined"),
        (SCALAR + "beta <- 1", "assigned twice"),
        (SCALAR + "deriv(R) <- I", "R has no start"),
        (SCALAR + "x <- (1 +", "never finished"),
        (SCALAR + "dim(x) <- 1e9", "10,000 entries"),
        (SCALAR + "dim(x) <- length(x)", "depends on itself"),
        (SCALAR + "dim(x) <- 2\nx[] <- x[i + 1]", "outside 1 to 2"),
        (SCALAR + "dim(x) <- 2\nx[1] <- 1", "x[2] is never assigned"),
        (AGES, "--groups"),
    ],
    ids=lambda text: text[-25:],
)
def test_a_refusal_names_its_cause(text, words):
    assert words in refusal(text)
