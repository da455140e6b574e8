import numpy as np
import pytest
from model_checks import slopes
from pasting import assert_same_equations, read, refusal

import sirph

FAMILY = r"""\begin{align}
\dot S_i &= -\lambda_i S_i + \sum_j m_{ji} S_j - \sum_j m_{ij} S_i \\
\dot I_i &= \lambda_i S_i - \gamma_i I_i + w \sum_{k=1}^n (I_k - I_i)
\end{align}
where $\lambda_i = q\sum_{j} C_{i,j} \frac{I_j}{N_j}$ and $N_j = S_j + I_j$."""


def test_a_family_asks_for_its_groups():
    assert "--groups" in refusal(FAMILY)
    assert "no index" in refusal(r"$$\dot S = -S$$", groups=["a", "b"])


@pytest.mark.parametrize("in_text", [False, True])
def test_groups_give_the_sums_that_are_written(in_text):
    model, _ = read(f"groups: a, b, c\n{FAMILY}") if in_text else read(FAMILY, groups=["a", "b", "c"])
    C, m, (S, I, gamma) = np.random.default_rng(0).random((3, 3, 3))
    found = slopes(model.set({"S(0)": S, "I(0)": I}, C=C, m=m, gamma=gamma, q=2, w=0.3))
    new = [2 * S[i] * sum(C[i, j] * I[j] / (S[j] + I[j]) for j in range(3)) for i in range(3)]
    assert found["S"] == pytest.approx(
        [sum(m[j, i] * S[j] - m[i, j] * S[i] for j in range(3)) - new[i] for i in range(3)]
    )
    assert found["I"] == pytest.approx([new[i] - gamma[i] * I[i] + 0.3 * sum(I - I[i]) for i in range(3)])


def test_a_matrix_has_no_value_until_it_is_given():
    model, _ = read(FAMILY, groups=["a", "b"])
    with pytest.raises(sirph.SirphError, match="C_entries"):
        sirph.simulate(model.set(m=np.eye(2), gamma=1, q=2, w=0), [0, 1])


def test_listed_values_of_an_index_are_written_out():
    rows = r"\dot S_i = -S_i\sum_{j=1}^2 b_{ij} I_j \\ \dot I_i = S_i\sum_j b_{ij}I_j - g_i I_i, \qquad i = 1, 2"
    twin = "\n".join(
        f"S_{i}' = -S_{i}*(b_{i}1*I_1 + b_{i}2*I_2)\nI_{i}' = S_{i}*(b_{i}1*I_1 + b_{i}2*I_2) - g_{i}*I_{i}"
        for i in "12"
    )
    assert_same_equations(read(f"$${rows}$$")[0], twin)


def test_a_chain_of_stages_is_written_out():
    text = r"$$\dot E_1 = -kE_1 \\ \dot E_i = kE_{i-1} - kE_i, \quad i = 2, \dots, n \\ \dot I = kE_3$$ with $n = 3$"
    assert_same_equations(read(text)[0], "E_1' = -k*E_1\nE_2' = k*(E_1 - E_2)\nE_3' = k*(E_2 - E_3)\nI' = k*E_3")
