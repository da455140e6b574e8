import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sirph
from sirph.structure.recognition import recognise
from sirph.structure.scenario import prepare

# Each model: its flows, then its susceptible, infected and removed classes and its counters.
MODELS = {
    "sir": ("S -> I : b*S*I; I -> R : g*I", "S|I|R|"),
    "si": ("S -> I : b*S*I", "S|I||"),
    "sis": ("S -> I : b*S*I; I -> S : g*I", "S|I||"),
    "ward": ("S -> E : b*S*I; E -> I : k*E; I -> H : h*I; I -> R : g*I; H -> R : r*H; H -> D : d*H", "S|E H I|D R|"),
    "open ward": ("-> S : m; S -> I : b*S*I; I -> H : h*I; H -> R : r*H; S -> : u*S; R -> : u*R", "S|I|H R|"),
    "asymptomatic": ("S -> A : p*b*S*I; S -> I : q*b*S*I; A -> R : g*A; I -> R : h*I", "S|A I|R|"),
    "leaky vaccine": ("S -> V : v*S; S -> I : b*S*I; V -> I : e*b*V*I; I -> R : g*I", "S V|I|R|"),
    "reinfection": ("S -> I : b*S*I; I -> R : g*I; R -> I : e*b*R*I", "R S|I||"),
    "relapse": ("S -> I : b*S*I; I -> L : g*I; L -> I : r*L; I -> R : h*I", "S|I L|R|"),
    "vector": ("S -> I : a*S*Y; I -> R : g*I; X -> Y : c*X*I; Y -> : m*Y; -> X : n", "S X|I Y|R|"),
    "reservoir": ("S -> I : b*S*W; I -> R : g*I; -> W : s*I; W -> : d*W", "S|I W|R|"),
    "strains": ("S -> I : a*S*I; S -> J : b*S*J; I -> R : g*I; J -> R : h*J", "S|I J|R|"),
    "imports": ("S -> I : b*S*I; S -> I : i*S; I -> R : g*I", "S|I|R|"),
    "counter": ("S -> E : b*S*I; E -> I : k*E; I -> R : g*I; -> C : k*E", "S|E I|R|C"),
    "decay": ("A -> B : k*A; B -> C : h*B", "||A B C|"),
}


def roles(text):
    found = prepare(sirph.parse(text.replace("; ", "\n"))).roles
    return "|".join(" ".join(sorted(n)) for n in (found.susceptible, found.infected, found.removed, found.counters))


@pytest.mark.parametrize("name", MODELS)
def test_roles_from_flows(name):
    assert roles(MODELS[name][0]) == MODELS[name][1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S -> I : b*S*I/(1 + a*I); I -> R : g*I", "S|I|R|"),
        ("S -> I : b*S*I/N; I -> R : g*I*(1 + R/N)", "S|I|R|"),
        ("S' = -S*(1 - exp(-b*I)); I' = S*(1 - exp(-b*I)) - g*I", "S|I||"),
        ("S' = -b*S*I; I' = c*S*I - g*I; R' = g*I", "S|I|R|"),
        ("S' = -b*S*I; I' = b*S*I - g*I; R' = g*I; C' = b*S*I", "S|I|R|C"),
        ("S -> I : b*S*I; I -> R : g*I; b' = -k*b; counters: b", "S|I|R|b"),
        ("S -> I : S*(I + x*A); I -> A : g*I; A -> S : h*A; x' = x*(1 - x); counters: x", "S|A I||x"),
        ("X' = a*X - b*X*Y; Y' = c*X*Y - d*Y", "||X|Y"),
        ("-> S : m; S -> I : b*S*I; I -> H : h*I; H -> S : r*H; infected: I, H", "S|H I||"),
    ],
)
def test_roles_in_less_plain_models(text, expected):
    assert roles(text) == expected


def _bracketed(parts, sign, random):
    parts = random.sample(parts, len(parts))
    while len(parts) > 1:
        k = random.randrange(len(parts) - 1)
        parts[k : k + 2] = [f"({parts[k]}{sign}{parts[k + 1]})"]
    return parts[0]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.sampled_from(sorted(MODELS)), st.booleans(), st.randoms(use_true_random=True))
def test_bracketing_order_and_unusual_names_never_change_the_roles(name, as_equations, random):
    text, expected = MODELS[name]
    old = sorted(set(re.findall("[A-Z]", text)))
    new = dict(zip(old, random.sample(["S", "I", "H", "E", "D", "W", "dead", "β"], len(old)), strict=True))
    lines, terms = [], {letter: [] for letter in old}
    for source, target, rate in re.findall(r"(\w?) ?-> (\w?) ?: ([\w*]+)", text):
        lines.append(f"{source} -> {target} : {_bracketed(rate.split('*'), '*', random)}")
        for end, sign in ((source, "-"), (target, "")):
            terms.get(end, []).append(f"({sign}{_bracketed(rate.split('*'), '*', random)})")
    if as_equations:
        lines = [f"{letter}' = {_bracketed(parts, '+', random)}" for letter, parts in terms.items()]
    shuffled = re.sub("[A-Z]", lambda letter: new[letter[0]], "\n".join(random.sample(lines, len(lines))))
    assert roles(shuffled) == "|".join(" ".join(sorted(new[n] for n in part.split())) for part in expected.split("|"))


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ("S -> I : b*(I/N)*S; I -> R : g*I", "sir-ph", ""),
        ("S -> I : b*S*I; I -> R : g*I; b = 1; at 5: b = b/2", "sir-ph", ""),
        ("S -> I : b*S*I; I -> R : g*I; day = 0; when I > 0.1: day = t", "sir-ph", ""),
        ("S -> I : b*S*I; V -> I : c*V*I; I -> R : g*I", "multigroup", ""),
        (MODELS["sis"][0], "open", ""),
        ("S -> I : b*S*I/(1 + I); I -> R : g*I", "general", "S -> I"),
        ("S -> I : b*S*I; I -> R : g*I; b = 1; when I > 0.1: b = 0", "general", "event"),
        ("S -> I : (1 + cos(t))*S*I; I -> R : g*I", "general", "time"),
        (MODELS["strains"][0], "general", "strains"),
    ],
)
def test_kinds(text, kind, words):
    found = recognise(prepare(sirph.parse(text.replace("; ", "\n"))))
    assert found.kind == kind
    assert words in " ".join(found.obstacles)


def test_a_dead_end_host_is_noted():
    birds = "-> S : 1; S -> I : S*I; S -> : S; I -> : 0.5*I; S(0) = 1; I(0) = 0.1"
    laws = sirph.analyze(sirph.parse(f"{birds}; -> H : 1; H -> : H; H -> J : H*I; J -> : J".replace("; ", "\n")))
    assert laws.R0.value == pytest.approx(2)
    assert any("infected: I, J" in note for note in laws.notes)


def test_births_that_happen_to_equal_deaths_keep_the_population():
    flows = "-> S : b*(S + I + R); S -> I : 0.01*S*I; I -> R : I; S -> : m*S; I -> : m*I; R -> : m*R"
    model = sirph.parse(f"{flows}; b = 0.1; m = 0.1; S(0) = 219; I(0) = 1".replace("; ", "\n"))
    assert sirph.analyze(model).R0.value == pytest.approx(2)
