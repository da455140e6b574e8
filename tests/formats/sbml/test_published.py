"""The curated models of BioModels, where a folder `shared` beside the checkout holds them."""

import json
import runpy
from pathlib import Path

import pytest
from model_checks import SHARED, slopes
from sbml_samples import SIR, sbml

import sirph
from sirph.structure.scenario import prepare

pytestmark = pytest.mark.filterwarnings("ignore::sirph.SirphWarning")
CASES = SHARED / "cases" / "files" / "cases.json"
RUNS = [case for case in json.loads(CASES.read_text()) if case["run"][0] == "simulate"] if CASES.exists() else []
TABLE = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "sbml_table.py"))


def published(author):
    return next((SHARED / "data" / "sbml").glob(f"*_{author}.xml"), None) or pytest.skip("no shared models")


@pytest.mark.parametrize("case", RUNS, ids=lambda case: case["name"])
def test_trajectories_are_those_of_libroadrunner_and_both_formats_keep_the_model(case, tmp_path):
    model = sirph.load(CASES.parent / case["run"][1])
    result = sirph.simulate(model, [10, 100])
    for key, expected in case["expect"].items():
        time, name = key.split("/")
        assert result[name].sel(t=float(time)).item() == pytest.approx(expected, rel=1e-5), key
    for name in ("m.sir", "m.xml"):
        sirph.convert(model, tmp_path / name)
        assert slopes(sirph.load(tmp_path / name), 60) == pytest.approx(slopes(model, 60), rel=1e-12)


@pytest.mark.parametrize(
    ("author", "susceptible", "infected"),
    [
        ("Restif2006", "S R_1 R_2", "I_1 I_2 I_1p I_2p"),
        ("Huo2017", "S", "E I"),
        ("Ho2019", "S V", "I"),
        ("Chitnis2012", "S_h S_v", "A_h I_h E_v I_v"),
        ("Mwalili2020", "Susceptible", "Exposed Infected_Symptomatic Infected_Asymptomatic Pathogen_0"),
        ("Zongo2020", "S_u", "E Q I_r I_u"),
        ("Radosavljevic2009", "", ""),
        ("Turner2015", "", ""),
    ],
)
def test_classes(author, susceptible, infected):
    roles = prepare(sirph.load(published(author))).roles
    assert (set(roles.susceptible), set(roles.infected)) == (set(susceptible.split()), set(infected.split()))


def test_timed_events_leave_the_closed_forms_and_give_the_paper_s_numbers():
    laws = sirph.analyze(sirph.load(published("Giordano2020")))
    assert laws.kind == "sir-ph"
    assert [period.R0 for period in laws.periods[:6]] == pytest.approx([2.38, 1.66, 1.80, 1.60, 0.99, 0.85], abs=0.01)


@pytest.mark.parametrize("author", ["Ho2019", "Mwalili2020", "Chitnis2012"])
def test_R0_agrees_with_the_measured_eigenvalue(author):
    assert TABLE["row"](published(author))[4] == "yes"


def test_the_table_of_a_folder(tmp_path, capsys):
    (tmp_path / "good.xml").write_text(sbml(*SIR))
    (tmp_path / "bad.xml").write_text("<sbml")
    TABLE["main"](tmp_path)
    _, bad, good = capsys.readouterr().out.splitlines()
    assert "refused: the XML is broken" in bad
    assert good.split() == ["good", "sir-ph", "3", "+0.2", "yes", "S", "/", "I"]
