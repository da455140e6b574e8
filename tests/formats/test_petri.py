import json

import pytest
from pasting import SIR, assert_same_equations, read, refusal, values_of


def net(infection="S*I*beta", outputs=("I", "I"), gamma=0.1):
    transitions = [{"id": "inf", "input": ["S", "I"], "output": outputs}, {"id": "rec", "input": ["I"], "output": []}]
    ode = {
        "rates": [{"target": "inf", "expression": infection}, {"target": "rec", "expression": "I*gamma"}],
        "initials": [{"target": "S", "expression": "S0"}, {"target": "I", "expression": "1.0"}],
        "parameters": [{"id": "beta"}, {"id": "gamma", "value": gamma}, {"id": "S0", "value": 99}],
        "observables": [{"id": "alive", "expression": "S + I"}],
        "time": {"id": "day"},
    }
    model = {"states": [{"id": "S"}, {"id": "I"}], "transitions": transitions}
    return json.dumps({"header": {"schema_name": "petrinet"}, "model": model, "semantics": {"ode": ode}}, indent=1)


def test_a_net_gives_its_equations_values_and_observables():
    model, _ = read(net())
    assert_same_equations(model, SIR)
    assert values_of(model) == {"gamma": "0.1", "S0": "99", "alive": "S + I", "S(0)": "S0", "I(0)": "1"}
    assert model.outputs.names == ("alive",)


def test_sympys_spellings_and_the_count_of_tokens():
    model, _ = read(net("S*I**2*Piecewise((Max(beta, 1), (day > 0.5) & (day < 1)), (2, True))", ["I"] * 3))
    rate = "S*I^2*(max(beta, 1) if 0.5 < t < 1 else 2)"
    assert_same_equations(model, f"S' = -{rate}\nI' = 2*{rate} - gamma*I")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (net()[:200], "the JSON is broken"),
        (net("S*I*betta"), "Did you mean beta?"),
        (net("__import__('os')"), "the rate of inf"),
        (net(None), "the rate of inf has no expression"),
        (net(outputs=["X"]), "not a state"),
        (net(gamma="0.1"), "not a finite number"),
        ('{"header": {"schema_name": "regnet"}, "model": {"vertices": []}}', "a regnet, not a Petri net"),
        ('{"model": {"states": 3, "transitions": []}}', "model/states"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_refusal_names_its_cause(text, words):
    assert words in refusal(text)
