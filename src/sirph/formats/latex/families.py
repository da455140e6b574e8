"""Indexed equations and sums: written out where the paper lists the values of the index, and as groups otherwise."""

import re
from dataclasses import replace
from functools import reduce

import numpy as np

from sirph.algebra.expr import ONE, Expr, build, constant, make, rewrite, symbol, total
from sirph.algebra.polynomial import factors, summands
from sirph.formats.latex.layout import Glyph, spelt
from sirph.formats.latex.names import bare

MAX_RANGE = 200


def written_range(below: list[Glyph], above: str) -> list[str] | None:
    """The values of an index, from `j=1` and `3`, `j=1,2`, `j=1,...,4` or `j in {h,v}`."""
    text = spelt(below[1:]).replace(",...,", "...").replace(",...", "...").replace("...,", "...")
    text, _, left_out = re.sub(rf",?{below[0].text}!=", "!=", text).partition("!=")
    if ends := re.fullmatch(r"(?:=|in\()(\d{1,6})(?:,\d+)*\.\.\.(\d{1,6})\)?", text + f"...{above}" * bool(above)):
        labels = [str(k) for k in range(int(ends[1]), int(ends[2]) + 1)[: MAX_RANGE + 1]]
    elif listed := re.fullmatch(r"(?:=|in\()(\w+(?:,\w+)+)\)?", text):
        labels = listed[1].split(",")
    else:
        return None
    return [label for label in labels if label != left_out] if len(labels) <= MAX_RANGE else None


def with_index(glyphs: list[Glyph], index: str, label: str) -> list[Glyph]:
    """With a value in the place of an index. In a subscript, i-1 is worked out."""
    found = []
    for glyph in glyphs:
        if glyph.kind == "letter" and glyph.text == index:
            glyph = replace(glyph, kind="number" if label.isdigit() else "word", text=label, tight=False)
        parts = tuple(with_index(part, index, label) for part in glyph.parts)
        if glyph.text == "_" and parts and (step := re.fullmatch(r"(\d+)([-+]\d+)", spelt(parts[0]))):
            parts = ([Glyph("number", str(int(step[1]) + int(step[2])), glyph.at)],)
        found.append(replace(glyph, parts=parts) if parts else glyph)
    return found


def indices_of(value: Expr) -> set[str]:
    """Such as {"i", "ij"}."""
    return {name.partition("[")[2].partition("]")[0] for name in value.names if "[" in name}


def without_indices(value: Expr) -> Expr:
    """A name that had some is marked by empty brackets, until all are seen."""

    def plain(node: Expr) -> Expr | None:
        is_indexed = node.op == "symbol" and "[" in node.name
        return symbol(f"{bare(node.name)}[]{node.name.partition(']')[2]}") if is_indexed else None

    return rewrite([value], plain)[0]


def summed(term: Expr, index: str, size: int) -> Expr | None:
    """The sum over the groups as a product with a matrix; None if it is no such thing."""
    parts = factors(term)
    outside, vector, matrix = ONE, ONE, ONE
    for k, (part, power) in enumerate(parts):
        own = indices_of(part) - {""}
        op = "mul" if power > 0 else "div"
        if not any(index in indices for indices in own):
            outside = build(op, outside, part)
        elif own == {index}:
            vector = build(op, vector, part)
        elif len(own) == 1 and len(set(*own)) == 2 and "" not in indices_of(part) and indices_of(matrix) <= own:
            matrix = build(op, matrix, part)
        elif power > 0 and part.op in ("add", "sub"):
            others = reduce(lambda a, b: build("mul" if b[1] > 0 else "div", a, b[0]), parts[:k] + parts[k + 1 :], ONE)
            sums = [(summed(others * piece, index, size), sign) for piece, sign in summands(part)]
            terms = [value if sign > 0 else -value for value, sign in sums if value is not None]
            return total(terms) if len(terms) == len(sums) else None
        else:
            return None
    along = constant(np.ones(size)) if vector is ONE else without_indices(vector)
    if matrix is ONE:
        return outside * make("sum", along)
    [pair] = indices_of(matrix)
    table = without_indices(matrix)
    product = make("matmul", table, along) if pair[1] == index else make("matmul", along, table)
    return outside * (symbol(f"#along[{pair.replace(index, '')}]") * product)
