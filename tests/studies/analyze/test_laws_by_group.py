"""Laws by group, and the sparse methods against the dense ones."""

import numpy as np
import pytest

import sirph
from sirph.structure import layout
from sirph.structure.scenario import prepare
from sirph.theory.equilibria.disease_free import disease_free
from sirph.theory.reproduction import next_generation

pytestmark = pytest.mark.filterwarnings("ignore::sirph.SirphWarning")

TWO = "groups: a, b\nC = [[8, 4], [1, 3]]\nS -> I : q*S*(C @ (I/N))\nI -> R : gamma*I"
TWO += "\nq = 0.05\ngamma = 0.2\nS(0) = [200, 800]"


def test_shares_are_those_of_the_early_epidemic():
    model = sirph.parse(TWO + "\nI(0) = 1e-12")
    new = sirph.simulate(model, [59, 60], outputs=["new(I)"], axes=True)["new(I)"].values[1]
    groups = sirph.analyze(model).groups.values()
    assert [group.share_of_cases for group in groups] == pytest.approx(new / new.sum(), rel=1e-4)
    caused = new * ([200, 800] @ (np.array([[8, 4], [1, 3]]) / [200, 800]))
    assert [group.share_of_transmission for group in groups] == pytest.approx(caused / caused.sum(), rel=1e-4)


def immune(coverage):
    spared = np.array([200, 800]) * (1 - np.array(coverage))
    return sirph.analyze(sirph.parse(TWO).set({"S(0)": spared, "R(0)": [200, 800] - spared})).R_initial


def test_the_type_reproduction_number_gives_the_threshold():
    laws = sirph.analyze(sirph.parse(TWO))
    assert immune([1 - 1 / laws.type_reproduction("a"), 0]) == pytest.approx(1)
    assert laws.type_reproduction("b") is None
    assert laws.type_reproduction(["a", "b"]) == pytest.approx(laws.R0.value)


def test_no_fewer_doses_are_enough():
    laws = sirph.analyze(sirph.parse(TWO))
    doses = laws.least_doses(0.8)
    assert immune(0.8 * np.array([*doses.coverage.values()])) == pytest.approx(1)
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 101)] * 2), axis=-1).reshape(-1, 2)
    radii = np.linalg.eigvals((1 - 0.8 * grid)[:, :, None] * [[2, 1], [0.25, 0.75]]).real.max(axis=1)
    assert doses.total <= (grid[radii <= 1] @ [200, 800]).min() < doses.evenly
    assert laws.least_doses(0.3) is None


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (TWO, {"q": 0.02, "gamma": 0.3}),
        (TWO.replace("gamma = 0.2", "gamma = [0.2, 0.5]"), {"q": 0.02}),
        (TWO.replace("I -> R : gamma*I", "I -> R : gamma*I\nI -> D : d*I\nd = 0.1"), {"d": 0.4, "q": 0.1}),
        (TWO.replace("(C @ (I/N))", "s*sum(I)/sum(N)\ns = [9, 2]"), {"s[a]": 3, "s[b]": 7, "gamma": 0.1}),
    ],
)
def test_the_formula_of_R0_holds_at_other_values(text, values):
    model = sirph.parse(text)
    formula, given = sirph.analyze(model).R0.formula, {"q": 0.05, "gamma": 0.2} | values
    assert values.keys() <= set(map(str, formula.free_symbols))
    at = formula.subs({name: given[str(name)] for name in formula.free_symbols})
    assert float(at) == pytest.approx(sirph.analyze(model.set(values)).R0.value, rel=1e-9)


def test_a_factor_that_is_none_gives_no_formula():
    text = TWO.replace("gamma = 0.2", "gamma = 0.2\nM = [[0, 0.1], [0.3, 0]]\nmove I: M")
    assert sirph.analyze(sirph.parse(text)).R0.formula is None


@pytest.mark.parametrize("force", ["crowding * S * (C @ (I / N))", "S * (9 * sum(I) / sum(N) + sum(I, age) / 1e5)"])
def test_sparse_methods_agree_with_dense_ones(monkeypatch, force):
    model = sirph.parse(str(sirph.load("seir_places")).replace("crowding*S*(C @ (I/N))", force))
    dense = sirph.analyze(model)
    monkeypatch.setattr(next_generation, "_MOST_DENSE", 0)
    sparse = sirph.analyze(model)
    np.testing.assert_allclose(sparse.matrices.K, dense.matrices.K, rtol=1e-10)
    np.testing.assert_allclose(sparse.matrices.F, dense.matrices.F, rtol=1e-10)
    assert sparse.extinction_probability == pytest.approx(dense.extinction_probability, rel=1e-8)
    assert sparse.R0_from(growth_rate=0.2) == pytest.approx(dense.R0_from(growth_rate=0.2))
    monkeypatch.setattr(layout, "MOST_DENSE", 0)
    for found in (sparse, sirph.analyze(model)):
        assert found.R0.value == pytest.approx(dense.R0.value, rel=1e-9)
        assert found.generation_time.sd == pytest.approx(dense.generation_time.sd, rel=1e-8)
        for name in ("R_initial", "growth_rate", "herd_immunity", "infections"):
            assert getattr(found, name) == pytest.approx(getattr(dense, name), rel=1e-7)
        assert vars(found.groups["adults,town"]) == pytest.approx(vars(dense.groups["adults,town"]), rel=1e-7)
    with pytest.raises(sirph.SirphError, match="every state written out"):
        sirph.sample(model, [1])


@pytest.mark.parametrize("more", ["I(0) = 1", "I(0) = 0", "I(0) = [1e-9, 0]"])
@pytest.mark.parametrize("contacts", ["[[8, 4], [1, 3]]", "[[8, 0], [0, 9]]", "[[0, 4], [7, 0]]"])
def test_a_sweep_over_groups_agrees_with_analyze(more, contacts):
    model = sirph.parse(f"{TWO}\n{more}").set(C=contacts)
    rates = [0.0, 0.01, 0.0231, 0.05, 3.0]
    swept = sirph.sweep(model, parameters={"q": rates})
    for k, q in enumerate(rates):
        laws = sirph.analyze(model.set(q=q))
        assert swept["R0"][k] == pytest.approx(laws.R0.value, rel=1e-12)
        assert swept["infections"][k] == pytest.approx(laws.infections, rel=1e-9, abs=1e-30)


@pytest.mark.parametrize(("births", "has_R0"), [("0.3", True), ("mu*sum(N, age)", True), ("2*mu*sum(N, age)", False)])
def test_a_vast_open_model_has_the_R0_of_the_dense_methods(monkeypatch, births, has_R0):
    flows = f"-> S[0-9] : {births}\nS -> I : 0.3*S*(C @ I)/1000\nI -> R : 0.2*I\nS -> V : 1e-4*S\nmu = 1e-3\n"
    deaths = "".join(f"{name} -> : mu*{name}\n" for name in "SIRV")
    axes = "groups age: 0-9, 10+\ngroups place: a, b\nC[age, age] = [[3, 1], [1, 2]]"
    axes += "\nM[place, place] = [[0, 0.01], [0.03, 0]]"
    model = sirph.parse(f"{flows}{deaths}{axes}\nmove: M\nmove: ageing(age)\nS(0) = 250\nI(0) = 1")
    dense = sirph.analyze(model) if has_R0 else None
    monkeypatch.setattr(layout, "MOST_DENSE", 0)
    if dense is None:
        assert disease_free(prepare(model)).state is None
        return
    vast = sirph.analyze(model)
    assert [vast.R0.value, vast.R0_naive] == pytest.approx([dense.R0.value, dense.R0_naive], rel=1e-6)
    assert vast.equilibria is None and any("equilibria" in note for note in vast.notes)
