"""Every way of writing a derivative in time, as a dot on the name's first letter."""

import re
from dataclasses import replace

from sirph.formats.latex.layout import Glyph, spelt

_D = ("d", "partial", "delta")
_BY_TIME = re.compile(r"(?:d|partial|delta)(?:_\{t\}|\(t\)|(t|tau))")
_NAME_KINDS = ("letter", "word", "number", "script")


def with_dots(glyphs: list[Glyph]) -> list[Glyph]:
    found: list[Glyph] = []
    waiting = glyphs[::-1]
    while waiting:
        glyph = waiting.pop()
        if glyph.text == "matrix":
            glyph = replace(glyph, parts=tuple(map(with_dots, glyph.parts)))
        top, bottom = glyph.parts if glyph.kind == "frac" else ([], [])
        if glyph.kind == "sign" and glyph.text == "/":
            top, bottom = _around_slash(found, waiting)
        elif glyph.text in ("partial", "D", "d") and _is_operator(glyph, found, waiting):
            top, bottom = [replace(glyph, text="d")], [replace(glyph, text="d"), *waiting.pop().parts[0]]
        if top and top[0].text in _D and (time := _BY_TIME.fullmatch(spelt(bottom))):
            marks = ("dot", *["by tau"] * (time[1] == "tau"), *["partial"] * (top[0].text == "partial"))
            name = top[1].parts[0] if len(top) == 2 and top[1].text == "_" else top[1:]
            found += _dotted(name or _operand(waiting), marks, glyph.at)
        elif top and top[0].text in _D and re.match(r"(d|partial)t(\^|power)", spelt(bottom)):
            found.append(Glyph("command", "order", glyph.at))
        else:
            found.append(glyph)
    return found


def _is_operator(glyph: Glyph, found: list[Glyph], waiting: list[Glyph]) -> bool:
    """D_t and d_t are also names, unless they open a line."""
    is_first = glyph.text == "partial" or not found or (found[-1].kind == "break" and found[-1].text == "row")
    return is_first and len(waiting) > 1 and spelt(waiting[-1:]) == "_{t}" and waiting[-2].kind in ("letter", "word")


def _around_slash(found: list[Glyph], waiting: list[Glyph]) -> tuple[list[Glyph], list[Glyph]]:
    """The two halves of dS/dt, taken from either side of the slash."""
    size = next((k for k in (2, 4) if re.fullmatch(r"\(?(d|partial)(t|tau)\)?", spelt(waiting[: -k - 1 : -1]))), 0)
    start = None
    for k in range(len(found) - 1, max(-1, len(found) - 30), -1) if size else ():
        if found[k].kind not in _NAME_KINDS and found[k].text not in ("(", ")", "[", "]", "partial"):
            break
        if found[k].text in ("d", "partial") and (start is None or found[k + 1].tight):
            start = k
            if not found[k].tight:
                break
    if start is None:
        return [], []
    top, bottom = found[start:], [g for g in waiting[: -size - 1 : -1] if g.kind != "sign"]
    del found[start:], waiting[-size:]
    return top, bottom


def _operand(waiting: list[Glyph]) -> list[Glyph]:
    """What follows d/dt: a bracket, or the first letter of a name."""
    while waiting and waiting[-1].kind == "break":
        waiting.pop()
    taken: list[Glyph] = []
    depth = 0
    while waiting and (depth or not taken):
        taken.append(waiting.pop())
        depth += (taken[-1].text in ("(", "[")) - (taken[-1].text in (")", "]"))
    return taken


def _dotted(name: list[Glyph], marks: tuple[str, ...], at: int) -> list[Glyph]:
    if len(name) == 1 and name[0].text == "matrix":
        return [replace(name[0], parts=tuple(_dotted(row, marks, at) for row in name[0].parts))]
    if len(name) > 2 and name[0].text in ("(", "[") and name[-1].text in (")", "]"):
        name = name[1:-1]
    bare = name[: next((k for k, glyph in enumerate(name) if glyph.text == "("), None)]
    if not bare or bare[0].kind not in ("letter", "word") or any(g.kind not in _NAME_KINDS for g in bare):
        return [Glyph("command", "derivative", at)]
    first = replace(name[0], marks=(*name[0].marks, *marks), at=at, tight=False)
    return [first, *name[1:]]
