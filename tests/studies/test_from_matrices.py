import pytest
import sympy
from pytest import approx

import sirph

SEIR = {"alpha": [1, 0], "V": [[0.2, -0.2], [0, 0.1]], "beta": [0, 0.3]}


def test_text_and_sympy_entries_are_symbols():
    sigma, gamma, beta = sympy.symbols("sigma gamma beta")
    V = sympy.Matrix([[sigma, -sigma], [0, gamma]])
    laws = sirph.analyze(sirph.from_matrices(alpha=[1, 0], V=V, beta=[0, "beta"], infected=["E", "I"]))
    assert (laws.R0.formula, str(laws.Y.formula)) == (beta / gamma, "E + I")


def test_the_varying_population_of_figure_1():
    model = sirph.from_matrices(alpha=1, V=0.5, beta=5, Lambda=0.1, mu=0.1, nu=0.9, gamma_s=0.01, gamma_r=1 / 6)
    laws = sirph.analyze(model)
    assert laws.R0.value == approx(3.21285140562249)
    assert laws.equilibria[1].state == approx({"S": 0.27328093, "I": 0.14843928, "R": 0.57827979})


def test_a_matrix_of_any_rank_and_several_removed_classes():
    V, W = [[0.1, 0], [0, 0.2]], [[0.1, 0], [0, 0.2]]
    model = sirph.from_matrices(B=[[0.3, 0], [0, 0.9]], V=V, W=W, gamma_r=[0.01, 0.02])
    assert sirph.analyze(model).R0.value == approx(4.5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"V": [[0.2, 0], [-0.2, 0.1]]}, "transposed"),
        ({"V": [[-0.2, 0.2], [0, -0.1]]}, "wrong sign"),
        ({"V": [[0.2, -0.2], [0.1]]}, "equal rows"),
        ({"alpha": [0.5, 0.4]}, "0.9, not 1"),
        ({"beta": [1, 2, 3]}, "3 by 1"),
        ({"beta": [0, float("nan")]}, "nan"),
        ({"W": [0, 0.3]}, "V 1 = W 1"),
        ({"B": [[1, 0], [0, 1]]}, "twice"),
        ({"nu": [1, 2, 3]}, "3 entries"),
        ({"infected": ["E", "E"]}, "different names"),
        ({"beta": [0, "__import__('os')"]}, "beta"),
    ],
)
def test_faults_are_named(change, cause):
    with pytest.raises(sirph.SirphError, match=cause):
        sirph.from_matrices(**SEIR | change)
