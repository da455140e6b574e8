"""Functions in vector arithmetic, good to about two units in the last place, with the same bits in any lane."""

import math
from collections.abc import Sequence

from sirph.engine.code import Code, Index, Value

_LN2_HIGH = float.fromhex("0x1.62e42p-1")  # short, so that its product with an exponent is exact
_LN2_LOW = 4.7493250390316726e-07
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, and leaves that number in the low bits
_NEAR_ROWS = 4
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


def call(code: Code, name: str, *args: Value) -> Value:
    """A routine of this module, or else one of LLVM's intrinsics such as `sqrt` and `floor`."""
    return globals()[name](code, *args) if name in globals() else code.intrinsic(name, *args)


def minimum(code: Code, a: Value, b: Value) -> Value:
    return code.select(code.compare("uno", a, a), a, code.min(a, b))


def maximum(code: Code, a: Value, b: Value) -> Value:
    return code.select(code.compare("uno", a, a), a, code.max(a, b))


def mod(code: Code, a: Value, b: Value) -> Value:
    rest, zero = code.sub(a, code.mul(b, code.intrinsic("floor", code.div(a, b)))), code.number(0)
    return code.select(code.compare("olt", code.mul(rest, b), zero), zero, rest)


def lookup(code: Code, op: str, x: Value, address: Index, count: Index) -> Value:
    """A table's `steps` or `series`. Its times lie at the address, and its values follow them."""
    times = code.put(f"inttoptr i64 {address} to ptr")
    values, final = code.address(times, count, "double"), code.index("sub", count, 1)
    found, pending = code.variable(x), code.variable(code.compare("ord", x, x), code.mask)
    with code.loop(0, code.lanes) as lane, code.when(code.lane(code.get(pending), lane, "i1")):
        # One search serves all the lanes that are in its row, and most often that is every lane.
        row = _bisection(code, code.lane(x, lane), times, count)
        is_first, is_last = code.test("eq", row, 0), code.test("eq", row, final)
        after = code.put(f"select i1 {is_last}, i64 {row}, i64 {code.index('add', row, 1)}")
        since, until, value, end = (
            code.splat(code.load(c, k, "double")) for c in (times, values) for k in (row, after)
        )
        begun, going = code.compare("oge", x, since), code.compare("olt", x, until)
        here = code.both(code.either(begun, code.splat(is_first, "i1")), code.either(going, code.splat(is_last, "i1")))
        if op == "series":
            slope = code.div(code.sub(end, value), code.sub(until, since))
            value = code.select(code.both(begun, going), code.add(code.mul(slope, code.sub(x, since)), value), value)
        code.set(found, code.select(code.both(here, code.get(pending)), value, code.get(found)))
        code.set(pending, code.both(code.get(pending), code.invert(here)))
    return code.get(found)


def _bisection(code: Code, x: Value, times: Value, count: Index) -> Value:
    """The last row whose time is at most x, or else the first."""
    first, left = code.variable(0, "i64"), code.variable(count, "i64")
    with code.when(code.test("sgt", count, _NEAR_ROWS)):
        # Most tables are evenly spaced, but for a first row that stands for all earlier times.
        early, late = (code.load(times, k, "double") for k in (1, code.index("sub", count, 1)))
        share = code.put(
            f"fdiv double {code.put(f'fsub double {x}, {early}')}, {code.put(f'fsub double {late}, {early}')}"
        )
        rows = code.put(f"sitofp i64 {code.index('sub', count, 2)} to double")
        guess = code.call("llvm.fptosi.sat.i64.f64", "i64", ("double", code.put(f"fmul double {share}, {rows}")))
        with code.when(code.test("ult", guess, code.index("sub", count, _NEAR_ROWS))):
            low, high = (code.load(times, code.index("add", guess, k), "double") for k in (0, _NEAR_ROWS))
            begun, going = code.put(f"fcmp ole double {low}, {x}"), code.put(f"fcmp olt double {x}, {high}")
            with code.when(code.put(f"and i1 {begun}, {going}")):
                code.set(first, guess)
                code.set(left, _NEAR_ROWS)
    with code.forever() as exit:
        code.leave_unless(code.test("sgt", code.get(left), 1), exit)
        half = code.index("lshr", code.get(left), 1)
        middle = code.index("add", code.get(first), half)
        reached = code.put(f"fcmp ole double {code.load(times, middle, 'double')}, {x}")
        code.set(first, code.put(f"select i1 {reached}, i64 {middle}, i64 {code.get(first)}"))
        code.set(left, code.index("sub", code.get(left), half))
    return code.get(first)


def polynomial(code: Code, x: Value, coefficients: Sequence[float]) -> Value:
    """The constant term comes first."""
    value = code.number(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = code.fma(value, x, code.number(coefficient))
    return value


def _reduced(code: Code, x: Value) -> tuple[Value, Value, Value]:
    """exp(x) as (1 + p) a b, where a and b are powers of 2."""
    x = code.min(code.number(710), code.max(code.number(-746), x))
    shifted = code.fma(x, code.number(1 / math.log(2)), code.number(_ROUNDER))
    k = code.sub(shifted, code.number(_ROUNDER))
    r = code.fma(k, code.number(-_LN2_LOW), code.fma(k, code.number(-_LN2_HIGH), x))
    p = code.fma(code.mul(r, r), polynomial(code, r, [1 / math.factorial(n) for n in range(2, 14)]), r)
    half = code.fma(k, code.number(0.5), code.number(_ROUNDER))
    rest = code.add(code.sub(shifted, half), code.number(_ROUNDER))
    a, b = (code.from_bits(code.integers("shl", code.integers("add", code.bits(n), 1023), 52)) for n in (half, rest))
    return p, a, b


def exp(code: Code, x: Value) -> Value:
    p, a, b = _reduced(code, x)
    return code.mul(code.fma(p, a, a), b)


def expm1(code: Code, x: Value) -> Value:
    p, a, b = _reduced(code, x)
    scale = code.mul(a, b)
    small = code.fma(p, scale, code.sub(scale, code.number(1)))
    return code.select(code.compare("ogt", x, code.number(700)), code.mul(code.fma(p, a, a), b), small)


def log(code: Code, x: Value) -> Value:
    tiny = code.compare("olt", x, code.number(2.0**-1022))
    bits = code.bits(code.select(tiny, code.mul(x, code.number(2.0**54)), x))
    biased = code.integers("lshr", code.integers("add", bits, (1023 << 52) - _ROOT_HALF_BITS), 52)
    mantissa = code.from_bits(code.integers("sub", bits, code.integers("shl", code.integers("sub", biased, 1023), 52)))
    offset = code.select(tiny, code.number(2.0**52 + 1023 + 54), code.number(2.0**52 + 1023))
    k = code.sub(code.from_bits(code.integers("or", biased, 0x433 << 52)), offset)
    # log(1 + f) = 2 atanh(s) for s = f/(2 + f), and 2s = f - s f.
    f = code.sub(mantissa, code.number(1))
    s = code.div(f, code.add(f, code.number(2)))
    square = code.mul(s, s)
    tail = code.fma(square, polynomial(code, square, [2 / n for n in range(3, 23, 2)]), code.neg(f))
    value = code.fma(k, code.number(_LN2_HIGH), code.add(f, code.fma(s, tail, code.mul(k, code.number(_LN2_LOW)))))
    edge = code.select(code.compare("oeq", x, code.number(0)), code.number(-math.inf), code.number(math.nan))
    value = code.select(code.compare("ogt", x, code.number(0)), value, edge)
    return code.select(code.compare("oeq", x, code.number(math.inf)), x, value)


def log1p(code: Code, x: Value) -> Value:
    u = code.add(x, code.number(1))
    lost = code.div(code.sub(x, code.sub(u, code.number(1))), u)
    return code.add(log(code, u), code.select(code.compare("ord", lost, lost), lost, code.number(0)))
