import numpy as np
import pytest
from model_checks import AGES, SIR, slopes
from sbml_samples import libsbml

import sirph
from sirph.cli.main import run
from sirph.structure.scenario import prepare

MODELS = {
    "equations with no start": "S' = -b*S*I/N\nI' = b*S*I/N - I/7 + 1e-6\nb = 0.3",
    "conditions": SIR
    + "R -> 0.5*S + 0.5*I : c*R*(I > 0.02)*min(1, sqrt(2 + sin(pi*t/20)))\nc = 0.1 until 9 then log(2)",
    "events": SIR.replace("beta = 0.3", "beta = 0.3*(1 + S)")
    + "at 5: S -> R : 0.3*S, gamma = 2*gamma\nat 5: gamma = gamma + 0.01\nwhen I > 0.05: beta = beta(0)/3",
    "dwell times": SIR.replace(": gamma*I", "after gamma(mean=5, sd=3)") + "at 5: S -> I : 0.1*S",
    "groups": AGES + "C = [[8, 4], [4, 5]]\nS[young] -> S[old] : 0.01*S[young]\nat 5: g[old] = 0.5",
    "an empty group with phases": AGES.replace(": g*I", "after erlang(mean=[5, 4], k=2)").replace("[10, 10]", "[10, 0]")
    + "C = [[8, 4], [4, 5]]\nI[old](0) = 0",
}


def saved(text, folder):
    sirph.convert(sirph.parse(text), folder / "m.xml")
    document = libsbml.readSBMLFromFile(str(folder / "m.xml"))
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    assert not [error.getMessage() for error in errors if error.isError() or error.isFatal()]
    return folder / "m.xml"


@pytest.mark.filterwarnings("ignore::sirph.SirphWarning")
@pytest.mark.parametrize("name", MODELS)
def test_the_file_is_valid_and_keeps_the_trajectories(name, tmp_path):
    path, expected = saved(MODELS[name], tmp_path), sirph.simulate(sirph.parse(MODELS[name]), [0, 10, 20])
    ids = [column.replace("[", "_").rstrip("]") for column in expected.data_vars]
    again = sirph.simulate(sirph.load(path), [0, 10, 20])[ids]
    np.testing.assert_allclose(again.to_array(), expected.to_array(), rtol=1e-7, atol=1e-12)
    peer = pytest.importorskip("roadrunner").RoadRunner(str(path))
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-10, 1e-14
    np.testing.assert_allclose(np.array(peer.simulate(0, 20, 3, ids)).T, expected.to_array(), rtol=1e-5, atol=1e-10)


def test_names_become_identifiers_that_do_not_clash(tmp_path):
    text = "# <b> & \x07\nS -> Î : (β + beta + population)*S*Î\nS(0) = 1\nÎ(0) = 1\n"
    text += "β = 0.1234567890123456\nbeta = 2\npopulation = 0"
    model = sirph.load(saved(text, tmp_path))
    assert slopes(model)["I"] == 2.1234567890123456
    assert model.comment.startswith("<b> &")


def test_declared_classes_and_symbols_come_back(tmp_path):
    model = sirph.load(saved(SIR + "R -> S : w*R\n-> C : I\ninfected: I, R\ncounters: C", tmp_path))
    assert (model.infected.names, model.counters.names, prepare(model).missing) == (("I", "R"), ("C",), ["w"])


def test_a_model_with_a_faulty_value_is_not_passed_on(tmp_path):
    with pytest.raises(sirph.SirphError, match="negative"):
        sirph.convert(sirph.parse(SIR).set(gamma=-1), tmp_path / "m.sbml")


def test_the_command_converts_both_ways(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.sir").write_text("# Plain\n" + SIR)
    assert run(["convert", "m.sir", "--set", "beta=0.5", "--out", "m.xml"]) == 0
    assert run(["convert", "m.xml", "--out", "back.sir"]) == 0
    assert (tmp_path / "back.sir").read_text() == str(sirph.load("m.sir").set(beta=0.5)) + "R(0) = 0\n"
