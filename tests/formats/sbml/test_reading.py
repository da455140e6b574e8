import math

import numpy as np
import pytest
from model_checks import slopes, value
from sbml_samples import PEOPLE, SIR, event, function, initial, parameter, reaction, rule, sbml, species
from sbml_samples import math as mathml

import sirph
from sirph.structure.recognition import recognise
from sirph.structure.scenario import prepare


def read(*parts, **options):
    return sirph.parse(sbml(*parts, **options))


def test_plain_transfers_become_flows():
    assert str(read(*SIR)).startswith("S -> I : b*S*I\nI -> R : g*I\n\nb = 0.3\ng = 0.1\n\nS(0) = 0.99\n")


@pytest.mark.parametrize(
    ("scheme", "written"),
    [
        ("S -> 0.25 I + 0.75 R", "S -> 0.25*I + 0.75*R : g*S"),
        ("2 S -> 2 I", "S -> I : 2*g*S"),
        ("S -> I + R", "S -> I : g*S\n-> R : g*S"),
        ("S -> 2 I", "dS/dt = -g*S\ndI/dt = 2*g*S"),
        ("S + R -> I", "dS/dt = -g*S"),
        ("R -> I", "dR/dt = -g*S"),
    ],
)
def test_other_stoichiometries(scheme, written):
    assert written in str(read(*PEOPLE, reaction("r", scheme, "g*S"), reaction("death", "I ->", "I")))


def test_a_rate_that_turns_negative_later_is_taken_as_written():
    model = read(*PEOPLE, reaction("r", "S -> I", "g*cos(time/50)*S"))
    assert slopes(model, 50 * math.pi)["I"] == pytest.approx(-0.099)
    assert not model.flows


@pytest.mark.parametrize(
    "reactions",
    [
        [("S ->", "b*S*I"), ("-> I", "I*b*S"), ("I ->", "g*I"), ("-> R", "g*I")],
        [("-> S", "-b*S*I"), ("-> I", "b*S*I - g*I"), ("-> R", "g*I")],
        [("S -> I", "b*S*I"), ("I ->", "g*I"), ("-> R", "g*I")],
    ],
)
def test_transfers_written_in_halves_are_joined(reactions):
    scenario = prepare(read(*PEOPLE, *(reaction(f"r{k}", *parts) for k, parts in enumerate(reactions))))
    assert (recognise(scenario).kind, scenario.roles.removed) == ("sir-ph", ("R",))


def test_a_species_that_is_the_remainder_of_the_others_is_a_class_of_people():
    parts = [species("S", boundary=True), *PEOPLE[1:], parameter("N", 2), rule("S", "N - (I + R)")]
    model = read(*parts, reaction("catch", "S -> I", "b*S*I"), reaction("heal", "I -> R", "g*I"))
    assert sirph.analyze(model).R0.value == pytest.approx(6)
    assert slopes(model) == pytest.approx({"S": -0.00597, "I": 0.00497, "R": 0.001})


def test_concentrations_become_amounts_and_sizes_cancel():
    parts = [species("A", concentration=3), species("B", concentration=0), species("F", concentration=2, boundary=True)]
    model = read(*parts, reaction("r", "A + F -> B", "cell*k*A*F", k=0.5), size=10)
    assert "A -> B : k*A*F/cell" in str(model)
    assert (value(model, "A"), value(model, "F"), slopes(model)["B"]) == (30, 20, 30)
    assert model.outputs.names == ("F",)


def test_local_parameters_hide_global_ones_and_each_other():
    model = read(*PEOPLE, reaction("one", "S -> I", "b*k*S", b=2, k=3), reaction("two", "I -> R", "b*k*I", k=5))
    assert slopes(model) == pytest.approx({"S": -5.94, "I": 5.925, "R": 0.015})
    assert {"one_b", "one_k", "two_k", "b"} <= model.defined.keys()


def test_functions_are_written_out_without_capturing_names():
    parts = [
        function("f", "lambda(g, b, g - 2*b)"),
        function("h", "lambda(b, f(b, 1)*b)"),
        parameter("x"),
        rule("x", "h(f(b, g))"),
    ]
    assert value(read(*SIR, *parts), "x") == pytest.approx(-0.19)


def test_an_initial_assignment_holds_the_values_of_time_0():
    parts = [
        parameter("x"),
        parameter("all"),
        rule("all", "S + I + time"),
        initial("x", "all + R + time"),
        initial("R", "2*I"),
    ]
    model = read(*SIR, *parts)
    assert value(model, "x", 5) == pytest.approx(1.02)
    assert value(model.set({"I(0)": 1}), "x", 5) == pytest.approx(3.99)


@pytest.mark.parametrize(
    "name", ["t", "N", "if", "at", "when", "after", "not_", "exp", "sum", "lambda_", "counters", "dt", "E"]
)
def test_identifiers_that_the_language_also_uses(name):
    parts = [
        species(name, 2),
        parameter("x"),
        initial("x", f"3*{name}"),
        reaction("r", f"{name} -> R", f"x*{name}*time"),
    ]
    model = read(*PEOPLE, *parts)
    assert slopes(model, 5)["R"] == slopes(sirph.parse(str(model)), 5)["R"] == 60


def test_a_parameter_named_pi_is_not_the_constant():
    text = sbml(*SIR, parameter("pi", 7), parameter("x"), rule("x", "own + sin(pi/2)")).replace("<ci> own", "<ci> pi")
    assert value(sirph.parse(text), "x") == 8


@pytest.mark.parametrize(
    ("part", "missing"),
    [(parameter("N"), "N_initial"), (species("N"), "N_initial"), (parameter("N", "NaN"), "N_initial")],
)
def test_a_value_that_is_left_out_is_never_assumed(part, missing):
    assert prepare(read(*PEOPLE, part, reaction("r", "S -> I", "S*I/N"))).missing == [missing]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        *((f"{name}(b)", getattr(math, name)(0.3)) for name in ("tan", "sinh", "cosh", "tanh", "exp", "sqrt", "log10")),
        ("arcsinh(b) + arctanh(b) + arccosh(1 + b)", math.asinh(0.3) + math.atanh(0.3) + math.acosh(1.3)),
        ("sec(b) + csc(b) + cot(b)", 1 / math.cos(0.3) + 1 / math.sin(0.3) + 1 / math.tan(0.3)),
        ("sech(b) + csch(b) + coth(b)", 1 / math.cosh(0.3) + 1 / math.sinh(0.3) + 1 / math.tanh(0.3)),
        ("ln(b) + log(2, 8) + root(3, 8) + b^2", math.log(0.3) + 5.09),
        ("exponentiale + pi + floor(2.5) + ceil(2.5)", math.e + math.pi + 5),
        ("min(b, g, 1) + max(b, g) + abs(-b)", 0.7),
        ("piecewise(1, b < g, 2, xor(b > 0, g > 0), 3, implies(b > 1, false) && 0 < g < b, 4)", 3),
        ("piecewise(1, !(b != 0.3) || false, 0) + delay(b, 0)", 1.3),
        ("rateOf(I) + rateOf(b) + catch", 2 * 0.00297 - 0.001),
        ("avogadro/1e23", 6.02214179),
    ],
)
def test_mathml(formula, expected):
    assert value(read(*SIR, parameter("x"), rule("x", formula)), "x") == pytest.approx(expected, rel=1e-13)


def test_a_number_with_an_exponent_keeps_its_last_digit():
    assert value(read(*SIR, parameter("x"), rule("x", "4.35e-7")), "x") == 4.35e-7


def test_what_changes_no_number_but_is_not_done_is_warned_of():
    with pytest.warns(sirph.SirphWarning, match="no otherwise"):
        assert value(read(*SIR, parameter("x"), rule("x", "piecewise(2, b > 1)")), "x") == 0
    with pytest.warns(sirph.SirphWarning, match="constraint"):
        read(*SIR, ("Constraints", "<constraint/>"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_encodings(encoding, tmp_path):
    text = sbml(*SIR).replace("UTF-8", encoding).replace('id="m"', 'name="Modèle d\'épidémie"').replace("\n", "\r\n")
    (tmp_path / "m.xml").write_bytes(text.encode(encoding))
    assert sirph.load(tmp_path / "m.xml").comment == "Modèle d'épidémie"


def test_faults_that_change_no_number_are_let_pass():
    text = sbml(*SIR).replace("version2", "version1").replace('version="2"', 'version="1"')
    text = text.replace(' constant="false"', "").replace("<listOfCompartments>", "<listOfRules/><listOfCompartments>")
    assert slopes(sirph.parse(text)) == slopes(read(*SIR))


def test_level_2_with_a_stoichiometry_that_is_a_formula():
    law = f"<kineticLaw>{mathml('k*A')}<listOfParameters><parameter id='k' value='2'/></listOfParameters></kineticLaw>"
    model = sirph.parse(
        f"""<sbml xmlns="http://www.sbml.org/sbml/level2" level="2" version="1"><model>
        <listOfCompartments><compartment id="c" size="4"/></listOfCompartments>
        <listOfSpecies><species id="A" compartment="c" initialAmount="6"/>
        <species id="B" compartment="c" initialConcentration="1"/></listOfSpecies>
        <listOfReactions><reaction id="r"><listOfReactants><speciesReference species="A"/></listOfReactants>
        <listOfProducts><speciesReference species="B"><stoichiometryMath>{mathml("1 + B")}</stoichiometryMath>
        </speciesReference></listOfProducts>{law}</reaction></listOfReactions></model></sbml>"""
    )
    assert slopes(model) == {"A": -3, "B": 6}


VOLUME = [species("A", concentration=3), species("B", concentration=1), reaction("r", "A -> B", "0.1*A*B")]
AGAINST_PEER = {
    "a growing compartment": [*VOLUME, rule("cell", "0.2", "rateRule")],
    "a rate rule and an event on concentrations": [
        *VOLUME,
        species("C", concentration=1),
        rule("C", "A - C", "rateRule"),
        event("time > 2.5", C="2*B"),
    ],
    "a conversion factor": [*SIR, species("C", 0, extra='conversionFactor="b"'), reaction("count", "-> C", "I")],
    "a rate with a rate rule": [*SIR, rule("b", "-0.01*b", "rateRule"), parameter("x", -1), rule("x", "1", "rateRule")],
    "a state sets off an event": [*SIR, event("I > 0.05", S="S/2", R="R + S/2", b="2*b")],
    "true at the start": [*SIR, event("I < 0.02", R="R + 1"), event("time >= 0", g="5"), event("time > 0", b="0.5")],
    "fires at the start": [*SIR, event("I < 0.02", initially="false", R="R + 1")],
    "values from the trigger": [*SIR, event("time > 5", b="g"), event("time > 5", g="b")],
    "priorities": [
        *SIR,
        event("time > 5", early="false", priority="1", b="2*b"),
        event("time > 5", early="false", priority="2", b="0.1"),
    ],
    "one event sets off another": [*SIR, event("time > 5", I="0.5"), event("I > 0.4", b="0")],
    "pulses": [*SIR, parameter("due", 3), event("time >= due", S="0.9*S", due="due + 7.1")],
    "a row at the time of an event": [*SIR, event("time > 20", R="R + 1"), event("time >= 20", S="2*S")],
    "a window": [*SIR, event("time - 2 > 3 && time < 8", b="0.5")],
}


@pytest.mark.filterwarnings("ignore::sirph.SirphWarning")
@pytest.mark.parametrize("name", AGAINST_PEER)
def test_trajectories_agree_with_libroadrunner(name):
    text = sbml(*AGAINST_PEER[name], size=2)
    ours = sirph.simulate(sirph.parse(text), [20, 40])
    peer = pytest.importorskip("roadrunner").RoadRunner(text)
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-10, 1e-14
    theirs = np.array(peer.simulate(0, 40, 3, list(ours.data_vars)))[1:]
    np.testing.assert_allclose(ours.to_array().values.T, theirs, rtol=1e-5, atol=1e-10)


def test_a_trigger_on_instants():
    model = read(*SIR, event("time == 10 || time == 20", b="b/2"))
    assert [value(model, "b", time) for time in (9, 10, 25)] == [0.3, 0.15, 0.075]


def test_a_model_of_parameters_alone_shows_those_that_change():
    model = read(parameter("k", 2), parameter("x"), parameter("y", 0), rule("x", "k*time"), event("x > 3", y="k"))
    result = sirph.simulate(model, [0, 1, 2])
    assert {name: column.values.tolist() for name, column in result.items()} == {
        "clock": [0, 1, 2],
        "x": [0, 2, 4],
        "y": [0, 0, 2],
    }


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("floor(time - 2)", lambda t: math.floor(t - 2)),
        ("ceil(time - 2)", lambda t: math.ceil(t - 2)),
        ("rem(time - 2, 1.5)", lambda t: math.fmod(t - 2, 1.5)),
        ("rem(time - 2, -1.5)", lambda t: math.fmod(t - 2, -1.5)),
        ("quotient(time - 2, 1.5)", lambda t: math.trunc((t - 2) / 1.5)),
        ("acos(0.5) + factorial(4)", lambda t: math.pi / 3 + 24),
    ],
)
def test_stairs_in_a_value_and_in_a_rate(formula, function):
    model = read(*SIR, parameter("x"), parameter("y", 9), rule("x", formula), rule("y", "x", "rateRule"))
    result = sirph.simulate(model, times := [0, 0.3, 1.7, 2.2, 4.9, 6], outputs=["x"])
    assert result["x"].values == pytest.approx(list(map(function, times)))
    assert result["y"][-1] == pytest.approx(9 + sum(function(k / 4 + 1 / 8) / 4 for k in range(24)), abs=1e-8)


def test_a_concentration_with_a_rate_rule_in_a_growing_compartment():
    model = read(species("A", concentration=1), rule("A", "2", "rateRule"), rule("cell", "1 + time"))
    assert sirph.simulate(model, [0, 3])["A"][1] == pytest.approx((1 + 2 * 3) * (1 + 3))
