"""Two other ways to print a system: a column of derivatives beside a column of rates, and dS = … with no dt."""

import re
from dataclasses import replace

from sirph.formats.latex.layout import Glyph, spelt
from sirph.formats.latex.statements import Relation, is_name


def row_by_row(relation: Relation) -> list[Relation]:
    """The relation itself, unless it sets two columns equal."""
    columns = [side[0].parts for side in relation.sides if len(side) == 1 and side[0].text == "matrix"]
    if len(columns) < 2 or not columns[0] or len(columns[0]) != len(columns[1]):
        return [relation]
    return [Relation([left, right], ["="], relation.span) for left, right in zip(*columns[:2], strict=True)]


def with_bare_differentials(relations: list[Relation]) -> list[Relation]:
    """Nothing is changed if a dt or a noise dW stands anywhere."""
    if any(re.search(r"d[tWB]|Delta", spelt(side)) for relation in relations for side in relation.sides[1:]):
        return relations
    return [replace(relation, sides=[_dotted(relation.sides[0]), *relation.sides[1:]]) for relation in relations]


def _dotted(side: list[Glyph]) -> list[Glyph]:
    if len(side) > 1 and side[0].text == "d" and side[1].text.isupper() and is_name(side[1:]):
        return [replace(side[1], marks=(*side[1].marks, "dot")), *side[2:]]
    return side
