import contextlib
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import AGES, SIR, checked, refusal

import sirph
from sirph.cli.main import run

MIXED = AGES + "C = [[1, 2], [2, 4]]\n"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("x = 2 beta", "2 * beta"),
        ("x = 2beta", "2 * beta"),
        ("x = (S)(I)", "(…) * (…)"),
        ("x = beta (S + I)", "beta * (…)"),
        ("R -> S : betaR", "beta * R"),
        ("x = βSI", "β * S * I"),
        ("x = 0,25", "0.25"),
        ("at 10: beta = 0,25", "0.25"),
        ("x = 1,000,000", "1_000_000"),
        ("x = 1.000,5", "1_000.5"),
        ("x = 10 000", "10_000"),
        ("x = 5%", "5/100"),
        ("x = 3 x 10^-4", "3e-4"),
        ("x = 1 // note", "#"),
        ("x <- 3", "with ="),
        ("x = 1; y = 2", "one statement a line"),
        ("x = np.exp(2)", "no prefix"),
        ("x = epx(2)", "Did you mean exp?"),
        ("x = \\frac{a}{b}", "a/b"),
        ("x = __import__('os')", "cannot take text"),
        ("x = (1 + 2", "never closed"),
        ("x = 1 until 30", "then"),
        ("x = 1 if I > 0.1", "else"),
        ("x = I > 1 && S > 2", "and, or and not"),
        ("x = 1/0", "no finite value"),
        ("x = 9^9^9^9", "no finite value"),
        ("x = new(I)", "belongs in an output"),
        ("x = y(0)", "y(0)"),
        ("x = N(0)", "N = S + I + R"),
        ("beta = 1", "defined twice"),
        ("t = 1", "the time"),
        ("S = 1", "S(0)"),
        ("S(5) = 1", "at 10"),
        ("X(0) = 1", "in no flow"),
        ("R -> S", "no rate"),
        ("S -> I -> R : S", "one arrow"),
        ("S + I -> R : S", "one source"),
        ("-> : 1", "neither"),
        ("R -> S : gamma", "gamma * R"),
        ("R -> 0.5*S + 0.4*I : R", "add up to 0.9"),
        ("R -> 1.5*S + (-0.5)*I : R", "negative"),
        ("R -> S : -0.1*R", "negative"),
        ("R -> S : gama*R", "gama has no value"),
        ("R -> S : (1 until 9 then 2 until 5 then 3)*R", "do not rise"),
        ("R(0) = -1", "negative"),
        ("infected: J", "not a compartment"),
        ("counters: R, R", "twice"),
        ("outputs: x", "not defined"),
        ("at 10 S = 3", "at 10:"),
        ("when I == 3: beta = 0", "< or >"),
        ("at 10: bta = 0", "Did you mean beta?"),
        ("at 10: S -> V : 0.3*S", "dV/dt = 0"),
        ("at 10: beta = 1, beta = 2", "twice"),
        ("x = [1, 2]", "no groups"),
        ("x = S[old]", "has none"),
        ("R -> S after gamma(5, 2)", "must be named"),
        ("R -> S after gama(mean=5, sd=2)", "gamma"),
        ("R -> S after gamma(mean=5, sd=-2)", "sd"),
        ("R -> S after erlang(mean=5, k=2.5)", "k"),
        ("R -> S after exponential(mean=I)", "depend on the state"),
    ],
)
def test_a_faulty_line_is_named_with_its_mend(line, words):
    error = refusal(SIR + line)
    assert error.place.line == 7
    assert words in f"{error.cause} {error.mend}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no flow or equation"),
        (SIR + "a = b\nb = 2*a", "circle"),
        (SIR + "dR/dt = 1", "both an equation and a flow"),
        ("I' = -I\nI' = I", "two equations"),
        (SIR.replace("S(0) = 0.99", ""), "nobody is susceptible"),
        (SIR.replace("0.99", "N - I"), "Add a line N ="),
        (SIR.replace("gamma = 0.1", "gamma = 1/D\nD = 0"), "gamma has no finite value"),
        (SIR + "at 10: beta = -1", "at t = 10"),
        (SIR + "when I > 0.1: beta = -1", "after an event"),
        ("S -> I : S*Y/N\nX -> Y : X*I/N", "N is in doubt"),
        ("S -> I : S*Y/N\nX -> Y : X*I/N", "nobody moves between"),
        (AGES + "C = [[1, 2, 3], [1, 2, 3], [1, 2, 3]]", "3 by 3, but there are 2 groups"),
        (AGES + "C = [[1, 2], [3]]", "differ in length"),
        (AGES + "C = [[1, 2], [3, -4]]", "C is -4 for old with old"),
        (AGES + "C = 2", "not a vector or a matrix"),
        (AGES + 'C = file("nowhere.csv")', "no such file"),
        (MIXED.replace("@", "*"), "Use @"),
        (MIXED + "g[olds] = 1", "Did you mean old?"),
        (MIXED + "h[old] = 1", "only some groups"),
        (MIXED + "S[young] -> S : S[young]", "only some of its ends"),
        (MIXED + "when I > 3: q = 0", "sum("),
        (MIXED.replace("young, old", "a, a"), "twice"),
    ],
)
def test_a_faulty_model_is_refused(text, words):
    assert words in str(refusal(text))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: "#" * 1_000_001, "1,000,000 characters"),
        (lambda: "".join(f"a{k} = 1\n" for k in range(5001)), "5,000 names"),
        (lambda: "x = " + "(" * 101 + "1" + ")" * 101, "100 deep"),
        (lambda: "x = " + "+".join("a" * 5100), "5000 operations"),
        (lambda: "x = 1e999", "out of range"),
        (lambda: "x = 1e-999", "out of range"),
        (lambda: "x = " + "9" * 100_000, "out of range"),
        (lambda: f"groups: {', '.join(map(str, range(52000)))}\nR -> S after erlang(mean=5, k=2)", "200,000"),
    ],
)
def test_limits(build, words):
    assert words in str(refusal(SIR + build()))


def test_the_command_shows_the_line_and_gives_status_2(tmp_path, capsys):
    (tmp_path / "m.sir").write_text("S -> I : S*I\nI -> R : gamma\n")
    assert run(["convert", str(tmp_path / "m.sir"), "--out", str(tmp_path / "out.sir")]) == 2
    assert (
        "line 2: this rate stays positive when I is empty\n    I -> R : gamma\n             ^^^^^"
        in capsys.readouterr().err
    )
    assert not (tmp_path / "out.sir").exists()


@pytest.mark.parametrize("source", ["", "no_such_model", "no/such.sir", ".", "a\0b", 3, "S -> I : S"])
def test_what_is_no_model_file_is_refused(source):
    with pytest.raises(sirph.SirphError):
        sirph.load(source)


NAMES = "S I R N t pi x beta g C q 0 1 2.5 1e308 until then if else and not at when after (0) [old] dx/dt"
SIGNS = "-> : = + - * / ^ ( ) [ ] , @ ' < >= == \" # \n sum( min( exp( new( file( erlang(mean=2,k=2)"
WORDS = [*NAMES.split(" "), *SIGNS.split(" "), "groups:", "infected:", "counters:", "outputs:"]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.sampled_from([SIR, MIXED]),
    st.integers(0, 150),
    st.integers(0, 6),
    st.lists(st.sampled_from(WORDS) | st.text(max_size=2), max_size=6),
)
def test_no_text_gives_a_traceback(text, position, cut, words):
    with warnings.catch_warnings(action="ignore", category=sirph.SirphWarning), contextlib.suppress(sirph.SirphError):
        assert checked(text[:position] + " ".join(words) + text[position + cut :]).roles
