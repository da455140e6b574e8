import contextlib
import re
import sys
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import checked, refusal
from sbml_samples import SIR, event, function, initial, parameter, reaction, rule, sbml, species

import sirph

PLAIN = sbml(*SIR)
FBC = 'xmlns:fbc="http://www.sbml.org/sbml/level3/version1/fbc/version2" fbc:required="false"'
RANDOM = '<annotation><distribution xmlns="http://sbml.org/annotations/distribution"/></annotation>'


def with_x(formula, *parts):
    return sbml(*SIR, parameter("x"), rule("x", formula), *parts)


def with_math(markup):
    return with_x("marker").replace("<ci> marker </ci>", markup)


REFUSED = {
    "function delay": with_x("delay(I, 3)"),
    "event with a delay": sbml(*SIR, event("I > 0.1", delay="2", b="0")),
    "algebraic rule": sbml(*SIR, parameter("x"), rule(None, "x - S", "algebraicRule")),
    "package fbc": sbml(*SIR, root=FBC).replace('id="m"', 'id="m" fbc:strict="false"'),
    "fast reaction": PLAIN.replace("version2", "version1")
    .replace('version="2"', 'version="1"')
    .replace(" reversible", ' fast="true" reversible'),
    "function arcsin": with_x("arcsin(b)"),
    "infinity": with_x("INF"),
    "random distribution": with_x("draw(1)", function("draw", "lambda(a, a)", RANDOM)),
    "time == ": sbml(*SIR, event("time == 1 && I > 0", b="0")),
    "compartment's size": sbml(species("A", concentration=1), event("time > 1", A="2", cell="3")),
    "level 1": PLAIN.replace('level="3"', 'level="1"'),
    "not SBML": "<cellml/>",
    "web page": "<!DOCTYPE html><html></html>",
    "not valid SBML": PLAIN.replace("listOfReactions", "listOfReaction"),
    "no kinetic law": re.sub("<kineticLaw>.*?</kineticLaw>", "", PLAIN, flags=re.S),
    "gama is not defined": with_x("gama"),
    "function f is not defined": with_x("f(1)"),
    "f takes 1 values": with_x("f(1, 2)", function("f", "lambda(a, a)")),
    "calls itself": with_x("f(1)", function("f", "lambda(a, f(a))")),
    "species X is not defined": sbml(*SIR, reaction("r", "X ->", "1")),
    "given twice": sbml(*SIR, parameter("S", 1)),
    "two rules": with_x("1", rule("x", "2")),
    "has a rule": sbml(*SIR, rule("S", "1", "rateRule")),
    "already gives": with_x("1", event("time > 1", x="2")),
    "circle": with_x("b", initial("b", "x")),
    "depends on itself": sbml(*SIR, reaction("r", "S ->", "rateOf(S)")),
    "300 deep": with_math("<apply><minus/>" * 300 + "<ci>b</ci>" + "</apply>" * 300),
    "2,000 operands": with_math("<apply><plus/>" + "<ci>b</ci>" * 2001 + "</apply>"),
    "chains more": with_math("<apply><plus/>" * 20 + ("<ci>b</ci>" * 1500 + "</apply>") * 20),
    "written out": with_x(
        "f20(b)",
        function("f0", "lambda(a, a*a + 1)"),
        *(function(f"f{k + 1}", f"lambda(a, f{k}(f{k}(a)))") for k in range(20)),
    ),
}


@pytest.mark.parametrize("words", REFUSED)
def test_each_refusal_gives_its_name_and_a_line(words):
    error = refusal(REFUSED[words])
    assert words in error.cause
    assert error.place.line


def test_a_package_that_is_only_declared_does_no_harm():
    assert sirph.parse(sbml(*SIR, root=FBC)).compartments == ("S", "I", "R")


def test_broken_xml_gives_its_line():
    line = PLAIN[: PLAIN.index("</listOfSpecies>")].count("\n") + 1
    assert refusal(PLAIN.replace("</listOfSpecies>", "</listOfSpecie>")).place.line == line
    assert "cut short" in refusal(PLAIN[:500]).mend


def test_an_external_entity_is_not_resolved(tmp_path):
    (tmp_path / "other.txt").write_text("its content")
    doctype = f'<!DOCTYPE sbml [<!ENTITY e SYSTEM "{(tmp_path / "other.txt").as_uri()}">]>\n<sbml'
    message = str(refusal(PLAIN.replace("<sbml", doctype).replace("<listOfComp", "<notes>&e;</notes><listOfComp")))
    assert "DOCTYPE" in message
    assert "its content" not in message


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "m.xml").open("wb") as file:
        file.truncate(20_000_001)
    with pytest.raises(sirph.SirphError, match="20 MB"):
        sirph.load(tmp_path / "m.xml")


def test_a_missing_extra_gives_the_way_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    assert "pip install" in str(refusal(PLAIN))


RICH = with_x(
    "f(piecewise(I, time < 3, rateOf(S)))",
    function("f", "lambda(a, 2*a)"),
    initial("R", "g"),
    event("I > x", priority="1", S="S/2"),
)
SPOTS = [found.span() for found in re.finditer(r'(?<==")[^"]*|\w+="[^"]*"|<\w+[^<>]*/>|<(c[in])>[^<]*</\1>', RICH)]
PIECES = [
    "",
    "S",
    "x",
    "cell",
    "catch",
    "f",
    "true",
    "-1",
    "NaN",
    "<ci>f</ci>",
    "<cn>0</cn>",
    "<divide/>",
    "<lambda/>",
    "<piecewise/>",
    "<apply/>",
]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.sampled_from(SPOTS), st.sampled_from(PIECES))
def test_no_damage_gives_a_traceback(spot, piece):
    with warnings.catch_warnings(action="ignore", category=sirph.SirphWarning), contextlib.suppress(sirph.SirphError):
        assert checked(RICH[: spot[0]] + piece + RICH[spot[1] :]).roles
