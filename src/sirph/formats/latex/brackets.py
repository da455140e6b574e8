"""The parts of a bracket: where it ends, its arguments, and the rows of its cases."""

from dataclasses import replace

from sirph.formats.latex.document import Paper
from sirph.formats.latex.layout import Glyph

CLOSERS = {"(": ")", "[": "]", "|": "|", "lfloor": "rfloor", "lceil": "rceil"}


def closing(glyphs: list[Glyph], start: int, paper: Paper) -> int:
    """Where the bracket that opens at `start` closes."""
    waiting: list[str] = []
    for k in range(start, len(glyphs)):
        glyph = glyphs[k]
        if waiting and glyph.text == waiting[-1]:
            waiting.pop()
        elif glyph.text in CLOSERS and glyph.kind != "prose":
            waiting.append(CLOSERS[glyph.text])
        elif glyph.text in (")", "]"):
            raise paper.refusal(f"this {glyph.text} does not fit the bracket before it", glyph.at, "Check the pair.")
        if not waiting:
            return k
    opener = glyphs[start]
    raise paper.refusal(f"a {opener.text} opened here is never closed", opener.at, f"Add its {CLOSERS[opener.text]}.")


def arguments_in(inner: list[Glyph], paper: Paper) -> list[list[Glyph]]:
    """Braces around a bracket have made it double."""
    if inner and inner[0].text == "(" and closing(inner, 0, paper) == len(inner) - 1:
        inner = inner[1:-1]
    parts: list[list[Glyph]] = [[]]
    depth = 0
    for glyph in inner:
        depth += (glyph.text in ("(", "[")) - (glyph.text in (")", "]"))
        if glyph.text in (",", ";") and not depth:
            parts.append([])
        else:
            parts[-1].append(glyph)
    return parts


def cases_in(cases: Glyph, paper: Paper) -> tuple[list[list[list[Glyph]]], list[Glyph]]:
    """Each value with its condition, and the last value, which holds wherever no other does."""
    rows: list[list[list[Glyph]]] = [[[]]]
    for part in cases.parts[0]:
        if part.kind == "break" and part.text == "row":
            rows.append([[]])
        elif part.kind == "prose" and part.text in ("and", "or"):
            rows[-1][-1].append(replace(part, kind="sign"))
        elif part.kind == "prose" or (part.kind == "break" and part.text != "line"):
            rows[-1].append([])
        elif part.kind != "break":
            rows[-1][-1].append(part)
    cells = [[trimmed for cell in row if (trimmed := _without_stops(cell))] for row in rows]
    *others, last = [row for row in cells if row] or [[[]]]
    if any(len(row) != 2 for row in others) or len(last) > 2:
        raise paper.refusal("each of these cases needs one value and one condition", cases.at, "Part them by &.")
    return others, last[0]


def _without_stops(cell: list[Glyph]) -> list[Glyph]:
    kept = [k for k, glyph in enumerate(cell) if glyph.text not in (",", ".", ";", ":")]
    return cell[kept[0] : kept[-1] + 1] if kept else []
