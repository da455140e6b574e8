import shutil
import sys
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

import sirph
from sirph.algebra.text import to_text
from sirph.cli.main import run
from sirph.studies.diagram import chart
from sirph.views.diagram.labels import Labeller
from sirph.views.diagram.placement import place


def arrows_of(model):
    return {(arrow.source, arrow.target): arrow for arrow in chart(model)[1]}


def test_roles_rates_and_who_infects():
    model = sirph.load("sidarthe")
    arrows = arrows_of(model)
    assert chart(model)[0] == {"S": "susceptible", **dict.fromkeys("IDART", "infected"), "H": "removed", "E": "removed"}
    assert {ends: arrow.drivers for ends, arrow in arrows.items() if arrow.drivers} == {("S", "I"): tuple("IDAR")}
    assert [to_text(rate) for rate in arrows["T", "E"].rates] == ["τ*T"]
    assert len(arrows) == 13


def test_rates_keep_the_users_names():
    arrows = arrows_of(sirph.parse("S' = -force*S\nI' = force*S - g*I\nR' = g*I\nforce = b*I/N"))
    assert arrows["S", "I"].rates[0].names in ({"force", "S"}, {"b", "I", "N", "S"})
    arrows = arrows_of(sirph.parse("S -> p*A + (1-p)*I : force*S\nA -> : A\nI -> : I\nforce = b*(A + I)"))
    assert to_text(arrows["S", "I"].rates[0]) == "(1 - p)*force*S"
    assert arrows["S", "A"].drivers == ("A", "I")


def test_births_infect_nobody_but_shedding_does():
    arrows = arrows_of(
        sirph.parse("-> S : m*(S+I)\nS -> I : b*S*W\nI -> : g*I\n-> W : a*I\nW -> : d*W\nS -> : m*S\ncounters: W")
    )
    assert [arrows[ends].drivers for ends in [(None, "S"), (None, "W"), ("S", "I")]] == [(), ("I",), ("W",)]


def test_groups_and_phases_stay_folded():
    assert list(arrows_of(sirph.load("seir_ages"))) == [("S", "E"), ("E", "I"), ("I", "R"), ("I", "D")]


@pytest.mark.parametrize("upright", [False, True])
def test_every_arrowhead_ends_at_its_target_and_no_boxes_overlap(upright):
    model = sirph.load("backward")
    roles, arrows = chart(model)
    placed = place(roles, arrows, Labeller(model), upright=upright)
    assert all((abs(a.centre - b.centre) >= (a.size + b.size) / 2).any() for a, b in combinations(placed.boxes, 2))
    tips = np.array([line.head[1] for line in placed.lines if line.head is not None and not line.is_dashed])
    for name, box in zip(roles, placed.boxes, strict=False):
        touching = (abs(tips - box.centre) <= box.size / 2 + 3).all(axis=1).sum()
        assert touching == sum(arrow.target == name for arrow in arrows)


@pytest.mark.parametrize(("ending", "mark"), [("svg", b"<svg"), ("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_the_command_writes_each_kind(tmp_path, ending, mark):
    assert run(["diagram", "sir", "--out", str(tmp_path / f"sir.{ending}")]) == 0
    assert (tmp_path / f"sir.{ending}").read_bytes().startswith(mark)


def test_names_stay_text(tmp_path, capsys):
    text = 'groups: <b>&, $a\nS -> 感染 : q*S*感染["<b>&"]\n感染 -> R_ : 感染\nS["$a"] -> S["<b>&"] : S["$a"]\n'
    (tmp_path / "odd.sir").write_text(text, encoding="utf-8")
    assert run(["diagram", str(tmp_path / "odd.sir")]) == 0
    words = " ".join(ElementTree.fromstring(capsys.readouterr().out).itertext())
    assert '感染["<b>&"]' in words
    assert 'S["$a"]' in words


def test_refusals(tmp_path, capsys):
    assert run(["diagram", "sir", "--out", str(tmp_path / "sir.gif")]) == 2
    with pytest.raises(sirph.SirphError, match="at most 60 classes"):
        sirph.plot(sirph.parse("\n".join(f"X{k} -> X{k + 1} : X{k}" for k in range(70))))
    assert not list(tmp_path.iterdir())


def test_vaccination_and_waning_take_no_detour_and_no_line_crosses_a_class():
    model = sirph.load("seirs")
    placed = place(*chart(model), Labeller(model), upright=False)
    for line in placed.lines:
        points = line.points
        if line.label:
            assert np.hypot(*np.diff(points, axis=0).T).sum() < 1.25 * np.hypot(*(points[-1] - points[0]))
        assert not any((abs(points - box.centre) < box.size / 2 - 2).all(axis=1).any() for box in placed.boxes)


def test_without_graphviz_the_report_says_why_it_has_no_diagram(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(sirph.SirphError, match="need Graphviz"):
        sirph.plot(sirph.load("sir"))
    assert "There is no picture, since diagrams need Graphviz" in sirph.load("sir")._repr_html_()


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz's program is not installed")
def test_the_program_stands_in_for_the_library(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    model = sirph.load("sir")
    placed = place(*chart(model), Labeller(model), upright=False)
    assert np.diff([box.centre[0] for box in placed.boxes]).min() > 40
