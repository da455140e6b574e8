"""Exact draws from the binomial, Poisson, gamma and hypergeometric laws, for counts up to 2^53."""

import math

from sirph.engine.stochastic.frame import Memory, RunFrame
from sirph.engine.stochastic.script import REAL, Real, Truth
from sirph.engine.stochastic.streams import exponential

_INVERTED_BELOW = 10.0
_LARGEST_INVERTED = 150
_EXACT_FACTORIALS = 16
_ENDLESS = 2.0**200


def draw_functions(memory: Memory) -> list[RunFrame]:
    writers = (_uniform, _binomial, _by_inversion, _by_rejection, _factorial_gap, _normals, _gamma, _hypergeometric)
    return [write(memory) for write in writers]


def poisson(code: RunFrame, mean: Real) -> Real:
    """A binomial with this many trials differs from it by less than a double can show."""
    return code.ask("binomial", _ENDLESS, mean / _ENDLESS)


def _uniform(memory: Memory) -> RunFrame:
    code = RunFrame("uniform", memory, returns=REAL)
    code.answer(*code.uniforms(1))
    return code


def _binomial(memory: Memory) -> RunFrame:
    code = RunFrame("binomial", memory, returns=REAL, n=REAL, p=REAL)
    n, p = code.argument("n"), code.argument("p")
    code.answer_if(~((n > 0) & (p > 0)), 0)
    code.answer_if(p >= 1, n)
    rarer, count = p.at_most(1 - p), code.new(0)
    few = n * rarer < _INVERTED_BELOW
    with code.given(few):
        count.now = code.ask("by_inversion", n, rarer)
    with code.given(~few):
        count.now = code.ask("by_rejection", n, rarer)
    code.answer((p > 0.5).pick(n - count.now, count.now))
    return code


def _by_inversion(memory: Memory) -> RunFrame:
    code = RunFrame("by_inversion", memory, returns=REAL, n=REAL, p=REAL)
    n, p = code.argument("n"), code.argument("p")
    [u] = code.uniforms(1)
    code.answer_if(u < 1 - n * p, 0)
    odds, last = p / (1 - p), n.at_most(_LARGEST_INVERTED)
    left, chance, k = code.new(u), code.new((n * (-p).apply("log1p")).apply("exp")), code.new(0)
    with code.forever():
        code.answer_if((left.now < chance.now) | (k.now >= last), k.now)
        left.now -= chance.now
        chance.now *= odds * (n - k.now) / (k.now + 1)
        k.now += 1
    return code


def _by_rejection(memory: Memory) -> RunFrame:
    """Algorithm BTRS of Hörmann (1993), The generation of binomial random variates."""
    code = RunFrame("by_rejection", memory, returns=REAL, n=REAL, p=REAL)
    n, p = code.argument("n"), code.argument("p")
    sd = (n * p * (1 - p)).apply("sqrt")
    b = 1.15 + 2.53 * sd
    a = -0.0873 + 0.0248 * b + 0.01 * p
    with code.forever():
        u, v = code.uniforms(2)
        margin = 0.5 - abs(u - 0.5)
        k = ((2 * a / margin + b) * (u - 0.5) + (n * p + 0.5)).apply("floor")
        code.answer_if((margin >= 0.07) & (v * b <= 0.92 * b - 4.2), k)
        with code.given((k >= 0) & (k <= n)):
            mode = ((n + 1) * p).apply("floor")
            height = -exponential(v * (2.83 + 5.1 / b) * sd / (a / (margin * margin) + b))
            near, lowest, highest = _normal_bounds(abs(k - mode), n * p * (1 - p))
            code.answer_if(near & (height < lowest), k)
            with code.given(~(near & (height > highest))):
                tilt = (k - mode) * (p * (n - mode + 1) / ((1 - p) * (mode + 1))).apply("log")
                gaps = code.ask("factorial_gap", k, mode - k) + code.ask("factorial_gap", n - k, k - mode)
                code.answer_if(height <= tilt + gaps, k)
    return code


def _normal_bounds(distance: Real, variance: Real) -> tuple[Truth, Real, Real]:
    """Where they hold, and bounds on the log of a chance over the mode's (Kachitvichyanukul and Schmeiser 1988)."""
    inverse = 1 / variance
    middle = -0.5 * distance * distance * inverse
    reach = distance * inverse * (((distance * (1 / 3) + 0.625) * distance + 1 / 6) * inverse + 0.5)
    return distance < 0.5 * variance - 1, middle - reach, middle + reach


def _factorial_gap(memory: Memory) -> RunFrame:
    """log (k + d)! - log k! - d log(k + d + 1), in a form that cancels no large terms."""
    code = RunFrame("factorial_gap", memory, returns=REAL, k=REAL, d=REAL)
    k, d = code.argument("k"), code.argument("d")
    leading = (k + 0.5) * (d / (k + 1)).apply("log1p") - d
    code.answer(leading + _stirling_error(code, k + d) - _stirling_error(code, k))
    return code


def _stirling_error(code: RunFrame, k: Real) -> Real:
    """What Stirling's formula in k + 1 lacks of log k!."""
    exact = [
        math.lgamma(z) - (z - 0.5) * math.log(z) + z - 0.5 * math.log(2 * math.pi)
        for z in range(1, _EXACT_FACTORIALS + 1)
    ]
    listed = code.numbers("stirling", exact)[k.at_most(_EXACT_FACTORIALS - 1).as_index()]
    inverse = 1 / (k + 1)
    square = inverse * inverse
    return (k < _EXACT_FACTORIALS).pick(listed, inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260))))


def _normals(memory: Memory) -> RunFrame:
    """Put two normal draws in stock, by the polar method."""
    code = RunFrame("normals", memory)
    with code.forever():
        across, up = (2 * u - 1 for u in code.uniforms(2))
        square = across * across + up * up
        with code.given(square < 1):
            scale = (2 * exponential(square) / square).apply("sqrt")
            code["normal"], code["spare normal"], code["normals"] = across * scale, up * scale, 2
            code.answer()
    return code


def _normal(code: RunFrame) -> Real:
    """The stock is refilled as soon as it is empty, so that the next draw need not wait."""
    with code.given(code["normals"] < 1):
        code.run("normals")
    drawn = code["normal"]
    code["normal"], code["normals"] = code["spare normal"], code["normals"] - 1
    with code.given(code["normals"] < 1):
        code.run("normals")
    return drawn


def _gamma(memory: Memory) -> RunFrame:
    """For a shape from 1 up, by Marsaglia and Tsang (2000)."""
    code = RunFrame("gamma", memory, returns=REAL, shape=REAL)
    d = code.argument("shape") - 1 / 3
    with code.forever():
        normal, [u] = _normal(code), code.uniforms(1)
        root, square = 1 + normal / (9 * d).apply("sqrt"), normal * normal
        v = root * root * root
        # The log of the chance to accept is above -x⁴/(108 d min(root, 1)), which settles nearly every draw.
        code.answer_if((1 - u) * 108 * d * root.at_most(1) > square * square, d * v)
        with code.given(root > 0):
            code.answer_if(u.apply("log") < 0.5 * square + d * (1 - v + v.apply("log")), d * v)
    return code


def _hypergeometric(memory: Memory) -> RunFrame:
    """The marked among `wanted` units picked at random.

    Toss a coin for each unit. If too few come up, keep them and pick the rest from the others. If too many do, pick
    from those alone. Either way every set is equally likely, and the miss shrinks to its square root.
    """
    code = RunFrame("hypergeometric", memory, returns=REAL, marked=REAL, plain=REAL, wanted=REAL)
    marked, plain, wanted = (code.new(code.argument(name)) for name in ("marked", "plain", "wanted"))
    kept = code.new(0)
    with code.forever():
        code.answer_if((wanted.now <= 0) | (marked.now <= 0), kept.now)
        p = wanted.now / (marked.now + plain.now)
        code.answer_if(p >= 1, kept.now + marked.now)
        some, others = code.ask("binomial", marked.now, p), code.ask("binomial", plain.now, p)
        too_few = some + others <= wanted.now
        kept.now += too_few.pick(some, 0)
        wanted.now -= too_few.pick(some + others, 0)
        marked.now, plain.now = too_few.pick(marked.now - some, some), too_few.pick(plain.now - others, others)
    return code
