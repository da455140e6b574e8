"""The same equations get the same reading however they are typed, and it is that of the oracle that built them."""

from random import Random

import pytest
import realistic_models as realistic

import sirph
from sirph.studies.analyze.analyze import brief_laws

SPELLINGS = (realistic.as_flows, realistic.with_force_apart, realistic.expanded, realistic.factored)


def spellings(model, random, folder):
    found = {spell.__name__: sirph.parse(spell(model, random)) for spell in SPELLINGS}
    if model.is_constant:
        found["remainder"] = sirph.parse(realistic.with_remainder(model, random))
    sirph.convert(found[random.choice(["as_flows", "with_force_apart"])], folder / "model.xml")
    return found | {"sbml": sirph.load(folder / "model.xml")}


def check(random, folder):
    model = realistic.build(random)
    R0, naive = realistic.R0(model), realistic.R0(model, vaccinated=False)
    infections = None if model.is_open else realistic.infections(model)
    for name, spelt in spellings(model, random, folder).items():
        laws, where = brief_laws(spelt), f"{name}:\n{spelt}"
        # Beside susceptible vectors, a remainder that the user has not named is called after its first member.
        renamed = {"S": "S_I"} if model.has_vectors and name == "remainder" and "S" not in spelt.compartments else {}
        roles = [sorted(getattr(laws.compartments, role)) for role in ("susceptible", "infected", "counters")]
        expected = [sorted(renamed.get(x, x) for x in names) for names in (model.susceptible, model.hosts)]
        assert roles == [expected[0], sorted(model.infected), sorted(model.counters)], where
        assert sorted(laws.populations[0].compartments) == expected[1], where
        assert len(laws.populations) == 1 + model.has_vectors, where
        assert (laws.R0.value, laws.R0_naive) == pytest.approx((R0, naive), rel=1e-6), where
        assert infections is None or laws.infections == pytest.approx(infections, rel=1e-6), where
    if (
        model.is_constant
        and not model.has_vectors
        and {"W", "beds", "alpha"}.isdisjoint([*model.values, *model.infected])
    ):
        starts = {f"{name}(0)": size / 1000 for name, size in model.starts.items()}
        assert brief_laws(sirph.parse(realistic.as_flows(model, random)).set(starts)).R0.value == pytest.approx(R0)
    # With no start, a closed population is 1, which a reservoir's R0 depends on.
    if not (model.is_constant and ("W" in model.infected or model.has_vectors)):
        text = random.choice(SPELLINGS)(model, random, values=False)
        laws = sirph.analyze(sirph.parse(text))
        assert laws.R0.value is None, text
        assert laws.R0.formula is not None, text
        assert float(laws.R0.formula.subs(model.values)) == pytest.approx(R0, rel=1e-6), text


@pytest.mark.parametrize("seed", [*range(11), 1510811])
def test_every_spelling_agrees_with_the_oracle(seed, tmp_path):
    pytest.importorskip("libsbml")
    check(Random(seed), tmp_path)
