"""What cannot be read is refused by name and place, and nothing else is ever raised."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pasting import read, refusal

import sirph

DOUBLING = "".join(rf"\def\m{'a' * (k + 1)}{{\m{'a' * k}\m{'a' * k}}}" for k in range(25))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"$$\dot S = -bSI(t - \tau) \\ \dot I = -I$$", "delay"),
        (r"$$\dot I = -I_{t-\tau}$$", "delay"),
        (r"$$\dot I = -e^{-I_{seen}(t - \tau)} I$$", "delay"),
        (r"$$\dot I = \lambda(t - \tau) - I \\ \lambda(t) = bI$$", "delay"),
        (r"$$\dot I = \int_0^t I(s) ds$$", "integral"),
        (r"$$\frac{\partial S}{\partial t} = D\nabla^2 S$$", "partial"),
        (r"$$\frac{\partial S}{\partial t} = D\Delta S$$", "partial"),
        (r"$$\dot S = -S \\ \frac{\partial i}{\partial t} + \frac{\partial i}{\partial a} = -i$$", "derivative"),
        (r"$${}^C D^\alpha_t S = -bSI$$", "fractional"),
        (r"$$\dot S = -S \\ \ddot x = -x$$", "first order"),
        (r"$$S_{t+1} = S_t - \beta S_t I_t$$", "discrete"),
        (r"$$dS = -bSI\,dt + \sigma S\,dW$$", "stochastic"),
        (r"$$\dot S = -S \\ \tau \dot I = S - I$$", "not solved for a derivative"),
        (r"$$\dot S = -f(S, I) \\ \dot I = f(S, I)$$", "f(S, I) looks like a function"),
        (r"$$\dot S = -\beta(N) SI \\ \dot I = -I$$", "beta(N) looks like a function"),
        (r"$$\dot S = -\foi S$$", r"\foi is not known"),
        (r"$$\dot S = -\lambda S$$ where \[\lambda = \int S\]", "integral"),
        ("$$\\dot S = -S \\\\\n\\dot I = (S - I \\\\\n\\dot R = I$$", "line 2: a ( opened here"),
        ("$$\\dot S = -S \\\\\n\\dot I = \\frac{S - I$$", "line 2: a { opened here"),
        (r"\begin{align} \dot S &= -S \\ \dot I &= S", "never closed"),
        (r"$$\dot S = -S \\ \dot I = S \\ & \gamma I$$", "belongs to no equation"),
        (r"$$\dot S = -S \\ \dot I = S - I \\ \dot I = I$$", "I has two equations"),
        (r"$$\dot E_1 = -E_1 \\ \vdots \\ \dot I = E_1$$", "dots"),
        (r"$$\dot S = -S \quad\text{if } S > 5$$", "condition"),
        (r"$$\dot S = -S +$$", "missing"),
        (r"$$\dot S = -\sum_{j=1}^n b_j S$$", "limits"),
        (r"\begin{document} Nothing but $x = 1$. \end{document}", "no differential equation"),
        (r"\def\a{\a\a}$$\dot S = \a$$", "depth of 30"),
        (rf"\def\m{{x}}{DOUBLING}$$\dot S = \m{'a' * 25}$$", "100,000 symbols"),
        (rf"$$\dot S = {'{' * 5000}S{'}' * 5000}$$", "40 deep"),
        (rf"$$\dot S = {'(' * 200}S{')' * 200}$$", "40 deep"),
    ],
    ids=lambda text: text[:40],
)
def test_a_refusal_names_its_cause(text, words):
    assert words in refusal(text)


WORDS = r"""\dot S I N t d e = = & \\ + - / ^ _ { } ( ) [ ] ' , . 1 0 | \frac \beta \sum \exp \sqrt \text \mathrm $
\over \left \right \begin{cases} \end{cases} \quad \partial \langle i j \dots \tilde \underbrace < \text{if} \label"""
PIECES = WORDS.split()


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12), st.sampled_from([r"\dot I = S", r"\\ \beta = ", r"\\"]))
def test_any_text_is_read_or_refused(pieces, lead):
    with suppress(sirph.SirphError):
        assert "S" in read(rf"$$\dot S = -\beta S \\ {lead} {' '.join(pieces)}$$")[0].compartments
