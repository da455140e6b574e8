import math

import pytest
from pasting import read, refusal

import sirph

pytest.importorskip("antimony")
pytest.importorskip("libsbml")

TEXT = """// An epidemic
model sir()
  infection: S + I -> 2 I; beta*S*I/N
  I -> R; gamma*I
  N := S + I + R
  S = 990; I = 10; R = 0; beta = 0.5; gamma = 0.2
  at time > 10: beta = 0.1
end"""
TWIN = "S -> I : beta*S*I/N\nI -> R : 0.2*I\nbeta = 0.5 until 10 then 0.1\nS(0) = 990\nI(0) = 10"


def test_a_model_runs_as_its_twin_does():
    model, _ = read(TEXT)
    assert "gamma" in model.defined
    assert sirph.simulate(model, [30])["R"].item() == pytest.approx(sirph.simulate(sirph.parse(TWIN), [30])["R"].item())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TEXT.replace("gamma*I", "gamma*I*"), "line 4: this is not valid Antimony"),
        (f'import "other.ant"\n{TEXT}', "import is not followed"),
        (TEXT + "".join(f"\nmodel m{k + 1}()\nA: m{k}(); B: m{k}()\nend" for k in range(40)), "500 submodels"),
    ],
    ids=["syntax", "import", "size"],
)
def test_a_refusal_names_its_cause(text, words):
    assert words in refusal(text)


def test_rate_rules_and_submodels(tmp_path):
    (tmp_path / "rules.ant").write_text("x' = -k*x\nx = 2\nk = 1\n")
    assert sirph.simulate(sirph.load(tmp_path / "rules.ant"), [1])["x"].item() == pytest.approx(2 * math.exp(-1))
    model, _ = read("model decay(x)\n x -> ; k*x\n k = 1\nend\nmodel *both()\n A: decay(y); B: decay(y)\n y = 2\nend")
    assert sirph.simulate(model, [1])["y"].item() == pytest.approx(2 * math.exp(-2))
