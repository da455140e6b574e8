import csv
import json

import numpy as np
import pandas as pd
import pytest

import sirph
from sirph.cli.main import run
from sirph.errors import SirphError
from sirph.studies.compare.compare import compare

TEXT = "start: 2020-02-24\nS -> I : beta*contact*S*I/N\ncontact = 1 until 21 then 0.6\nI -> R : 0.2*I\nbeta = 0.5\n"
TEXT += "S(0) = 99990\nI(0) = 10"
MODEL = sirph.parse(TEXT)
STRICT = {"strict": {"contact.2": 0.3}}


def test_what_is_averted_up_to_a_date():
    found = compare(MODEL, STRICT | {"nothing": {"contact.2": "1"}}, until="2020-04-24")
    values = [found.scenarios[name]["averted"].value for name in ("baseline", "strict", "nothing")]
    assert values == pytest.approx([0, 40426.009849290895, -31904.058643914243], rel=1e-8)
    assert found.scenarios["baseline"]["infections"].value == pytest.approx(57000.201841966606, rel=1e-8)
    assert found.until == 60 and "2020-04-24" in repr(found) and found.scenarios["strict"]["averted"].lower is None


def test_to_the_end_it_agrees_with_analyze():
    own = compare(MODEL, STRICT, outputs=["R", "peak(I)", "new(R)", "peak(new(I))", "I"]).scenarios["strict"]
    laws = sirph.analyze(MODEL.set(STRICT["strict"]))
    expected = [laws.infections, laws.final["R"], laws.peaks["I"].value, laws.final["R"], laws.incidence_peak.value, 0]
    assert [amount.value for name, amount in own.items() if name != "averted"] == pytest.approx(expected, rel=1e-8)


def test_intervals_are_those_of_paired_differences():
    betas = np.linspace(0.4, 0.6, 41)
    found = compare(MODEL, {"masks": {"beta": "0.9*beta"}}, until=90, parameters={"beta": betas})
    base, masks = (sirph.sweep(MODEL, parameters={"beta": b}, until=90).infections.values for b in (betas, 0.9 * betas))
    averted = found.scenarios["masks"]["averted"]
    assert [averted.lower, averted.value, averted.upper] == pytest.approx(
        np.quantile(base - masks, [0.025, 0.5, 0.975])
    )
    assert (
        averted.lower > 0
        and found.scenarios["masks"]["infections"].upper > found.scenarios["baseline"]["infections"].lower
    )


def test_a_scenario_overrides_what_is_sampled_and_failed_sets_leave_all():
    found = compare(MODEL, {"fixed": {"beta": 0.5}, "same": {}}, until=60, parameters={"beta": [-1, 0.4, 0.6]})
    assert found.samples == 2 and found.scenarios["fixed"]["infections"].upper == pytest.approx(57000.2018)
    assert [
        word for word in ("not sampled", "1 of 3 sets", "same changes none") if word not in " ".join(found.notes)
    ] == []


def test_groups_a_frame_and_Rt():
    model = sirph.load("seir_ages")
    found = compare(model, pd.DataFrame({"q": [0.01, 0.02]}, index=["low", "high"]), until=100, outputs=["R", "Rt"])
    last = sirph.simulate(model.set({"q": 0.02}), [100], outputs=["Rt"])
    for name in (f"R[{model.groups[0]}]", "Rt"):
        assert found.scenarios["high"][name].value == pytest.approx(last[name].item())


@pytest.mark.parametrize(
    ("model", "scenarios", "options", "words"),
    [
        (MODEL, {}, {}, "no scenario"),
        (MODEL, {"baseline": {"beta": 1}}, {}, "as it stands"),
        (MODEL, {"a": {"bta": 1}}, {}, "in the scenario a, .* no parameter bta"),
        (MODEL, {"a": {"beta": -1}}, {}, "in the scenario a"),
        (MODEL, STRICT, {"until": "2020-01-01"}, "after the start"),
        (MODEL, STRICT, {"until": "2020-02-30"}, "until"),
        (MODEL, STRICT, {"samples": 10}, "no ranges"),
        (MODEL, STRICT, {"ranges": {"contact": (0, 1)}}, "as a whole"),
        (MODEL, STRICT, {"outputs": ["Rt"]}, "--until"),
        (MODEL.set({"I(0)": 0}), STRICT, {}, "nobody is infected"),
        (sirph.load("sirs"), {"a": {"beta": 1}}, {}, "--until"),
    ],
)
def test_refusals(model, scenarios, options, words):
    with pytest.raises(SirphError, match=f"(?s){words}"):
        compare(model, scenarios, **options)


def test_the_commands_keep_the_names_of_a_table(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.sir").write_text(TEXT)
    (tmp_path / "sets.csv").write_text("scenario,beta\nBaseline,0.5\n=$masks$,0.4\n")
    given = ["compare", "m.sir", "--scenarios", "sets.csv", "--scenario", "both: beta=0.4; contact.2=0.3"]
    assert run([*given, "--json", "--plot", "a.png"]) == 0
    found = json.loads(capsys.readouterr().out)["scenarios"]
    assert list(found) == ["baseline", "=$masks$", "both"]
    assert run([*given, "--out", "a.csv"]) == 0
    assert run(["sweep", "m.sir", "--parameters", "sets.csv", "--out", "b.csv", "--plot", "b.png"]) == 0
    compared, swept = (list(csv.DictReader((tmp_path / name).read_text().splitlines())) for name in ("a.csv", "b.csv"))
    assert compared[1]["scenario"] == swept[1]["scenario"] == "'=$masks$"
    assert float(compared[1]["value"]) == pytest.approx(float(swept[1]["infections"]), rel=1e-8)
