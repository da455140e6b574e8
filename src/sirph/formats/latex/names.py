"""Letters with their accents and scripts as names: \\beta_{hv} is beta_hv, and \\tilde{\\gamma} is gamma_tilde."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sirph.formats.families import bare
from sirph.formats.latex.layout import Glyph, spelt
from sirph.formats.latex.statements import name_length

_ACCENTS = ("tilde", "hat", "bar", "check", "under")
_ABBREVIATIONS = re.compile("[CIH]FR|[IC]HR|IRR|EIR|F[Oo]I|foi|ICU|ITN|ART")
_LABELS = {"*": "star", "+": "plus", "-": "minus", "'": "prime", "infty": "inf", "to": "", "rightarrow": ""}


class Spelling(NamedTuple):
    """A name that was read, and where it ends. `doubt` says how another reader might have taken it."""

    name: str
    end: int
    power: list[Glyph] | None = None
    is_slope: bool = False
    doubt: str = ""


@dataclass
class NameReader:
    """What tells a product from a long name, and a power from a label.

    `known` has every name that has an equation or a definition. In a family, `indices` are the letters that run over
    the groups, and a name that bears some ends in them, as in `C[ij]`.
    """

    states: dict[str, None] = field(default_factory=dict)
    known: set[str] = field(default_factory=set)
    indices: set[str] = field(default_factory=set)
    stems: set[str] = field(default_factory=set)
    labels: set[str] = field(default_factory=set)
    exponents: set[str] = field(default_factory=set)
    braces_raise: bool = False
    """Whether {x}^{y} is always a power, as in what sirph prints."""
    _looks: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def declared(self, side: list[Glyph], *, keep: bool = False) -> str:
        """The name on the left of an equation, where all its letters and scripts belong to it."""
        glyphs = side[: name_length(side)]
        stem = glyphs[: next((k for k, g in enumerate(glyphs) if g.kind == "script" or g.text == "'"), None)]
        scripts = [glyph for glyph in glyphs if glyph.kind == "script"]
        tail = spelt([glyph for glyph in glyphs[len(stem) :] if glyph.kind in ("letter", "number")])
        return self._name(glyphs[0], spelt(stem), scripts, tail, keep=keep)

    def declare(self, side: list[Glyph], *, is_state: bool = False) -> str:
        name = self.declared(side, keep=is_state)
        self.known.add(bare(name))
        self.stems.add(re.split(r"[_[]", name)[0])
        if is_state:
            self.states[bare(name)] = None
            self.labels |= {spelt(g.parts[0]) for g in side if g.kind == "script" and g.text != "_"}
        return name

    def survey(self, glyphs: list[Glyph]) -> None:
        """Note the letters that stand as factors, or as powers of a bracket or a compartment."""
        for before, glyph, after in _neighbours(glyphs):
            is_bare = glyph.kind == "letter" and not (after and after.kind == "script")
            is_in_run = (after and after.kind == "letter" and after.tight) or (
                glyph.tight and before and before.kind == "letter"
            )
            if is_bare and (len(glyph.text) > 1 or not is_in_run):
                self.exponents.add(glyph.text)
                if not glyph.marks:
                    self._looks.setdefault(glyph.text, ())
            elif glyph.kind == "script" and glyph.text != "_" and before and before.text in (")", *self.states):
                self.exponents |= {spelt(glyph.parts[0])} - self.labels
            for part in glyph.parts if glyph.kind != "script" else ():
                self.survey(part)

    def read(self, glyphs: list[Glyph], start: int) -> Spelling:
        first = glyphs[start]
        stem, end, doubt = self._stem(glyphs, start)
        scripts, primes = [], 0
        while end < len(glyphs) and (glyphs[end].kind == "script" or glyphs[end].text == "'"):
            scripts += [glyphs[end]] * (glyphs[end].kind == "script")
            primes += glyphs[end].kind == "sign"
            end += 1
        raised = [script for script in scripts if script.text != "_"]
        power = None
        if raised and bare(self._name(first, stem, scripts)) not in self.known:
            base = self._name(first, stem, [script for script in scripts if script is not raised[-1]])
            is_power, is_sure = self._is_power(base, raised[-1])
            if is_power:
                power = raised[-1].parts[0]
                scripts.remove(raised[-1])
            if not is_sure:
                reading = "a power" if is_power else "part of a name"
                other = "as a subscript" if is_power else "on brackets"
                shown = f"{base}^{spelt(raised[-1].parts[0])}"
                doubt = f"the superscript in {shown} is read as {reading}; if not, write it {other}"
        name = self._name(first, stem, scripts, keep=True)
        tail = _run(glyphs, end) if scripts and power is None and not primes else []
        for size in range(len(tail), 0, -1):
            longer = self._name(first, stem, scripts, spelt(tail[:size]))
            if bare(longer) in self.known or (size == 1 and tail[0].text.isdigit()):
                return Spelling(longer, end + size, is_slope="dot" in first.marks)
        is_spilt = tail and not scripts[-1].marks and spelt(tail).islower()
        if is_spilt and tail[0].text not in self.states and _is_alone(glyphs, end + len(tail)):
            doubt = f"{name}{spelt(tail)} is read as TeX prints it, as {name} times {' times '.join(spelt(tail))}"
        is_slope = "dot" in first.marks or (primes == 1 and bare(name) in self.states)
        return Spelling(name if is_slope else _suffixed(name, "_prime" * primes), end, power, is_slope, doubt)

    def _stem(self, glyphs: list[Glyph], start: int) -> tuple[str, int, str]:
        """TeX reads letters one by one. They make one name if it has an equation, or is plainly a word."""
        first = glyphs[start]
        run = [first, *_run(glyphs, start + 1)]
        typed = spelt(run)
        for size in range(len(run), 1, -1):
            if (stem := spelt(run[:size])) in self.stems:
                is_both = all(glyph.text in self.states for glyph in run[:size])
                return stem, start + size, f"{stem} is read as one name, not as a product" * is_both
        if first.kind == "letter" and len(first.text) == 1 and (word := self._word(glyphs, start, run)):
            size = next(k for k in range(len(run) + 1) if spelt(run[:k]).startswith(word))
            return word, start + size, f"{word} is read as one name; for a product, part its letters"
        is_capitals = re.match(r"[A-Z]{3}", typed) and sum(x not in (*self.states, "N") for x in typed[:3]) > 1
        if is_capitals or any(sign.text == "*" for sign in self._signs_around_a_name(glyphs, start, run)):
            return first.text, start + 1, f"{typed} is read as a product; for one name, write \\mathrm{{{typed}}}"
        if run[1:] and run[1].kind == "number" and run[1].text.isdigit():
            return spelt(run[:2]), start + 2, ""
        return first.text, start + 1, ""

    def _word(self, glyphs: list[Glyph], start: int, run: list[Glyph]) -> str:
        """One of the field's abbreviations, a word with a vowel, or letters beside a typed * as in code."""
        typed, before = spelt(run), spelt(glyphs[max(0, start - 2) : start])
        if _ABBREVIATIONS.fullmatch(typed) or (typed == "VE" and before == "1-"):
            return typed
        if word := re.match(r"[A-Za-z]([a-z]{3,})\d*", typed):
            return word[0] if re.search("[aeiouy]", word[1]) and self.states.keys().isdisjoint(word[1]) else ""
        return typed if any("typed" in sign.marks for sign in self._signs_around_a_name(glyphs, start, run)) else ""

    def _signs_around_a_name(self, glyphs: list[Glyph], start: int, run: list[Glyph]) -> list[Glyph]:
        """Where signs alone surround letters that are not known one by one, and so may be one name."""
        typed = spelt(run)
        around = glyphs[max(0, start - 1) : start] + glyphs[start + len(run) : start + len(run) + 1]
        is_new = not set(typed) <= self.exponents and not any(typed.endswith(end) for end in (*self.stems, "N", "t"))
        is_name = len(run) > 1 and typed.isalpha() and is_new and typed[0] not in self.states
        return around if is_name and len(run[0].text) == 1 and all(glyph.kind == "sign" for glyph in around) else []

    def _is_power(self, base: str, script: Glyph) -> tuple[bool, bool]:
        """And whether that is sure."""
        content = script.parts[0]
        text = spelt(content)
        if script.text == "power" and (self.braces_raise or (bare(base) in self.states and text.isalnum())):
            return True, True
        is_label = text in self.labels or re.fullmatch(r"[-+*']+|\(\w+\)|infty|max|min|dagger", text)
        if is_label or (content[:1] and content[0].kind in ("word", "prose")) or set(text) <= self.indices:
            return False, True
        if base == "e" or bare(base) in self.states or not re.fullmatch(r"[a-zA-Z,]+", text):
            return text != "0", True
        if script.text == "power" or (len(content) == 1 and len(text) > 1):
            return True, text in self.exponents
        if text in self.states or text.isupper() or len(text) > 1 or "upright" in content[0].marks:
            return False, True
        return text in self.exponents, False

    def _name(self, first: Glyph, stem: str, scripts: list[Glyph], tail: str = "", *, keep: bool = False) -> str:
        ordered = sorted(scripts, key=lambda script: script.text != "_")
        parts, indices = [], ""
        for script in ordered:
            for part in _label_parts(script.parts[0]):
                own = [letter for letter in part if letter in self.indices] if len(part) < 3 else []
                indices += "".join(own)
                parts.append("".join(letter for letter in part if letter not in own))
        accents = [mark for mark in first.marks if mark in _ACCENTS]
        name = "_".join(filter(None, [stem, *accents, *parts])) + tail
        # What differs from an earlier name only in its font, or in the height of a label, gets a name of its own.
        is_raised = any(s.text != "_" and spelt(s.parts[0]).strip("()") not in self.indices for s in scripts)
        look = (*(mark for mark in first.marks if mark in ("cal", "var")), *["sup"] * is_raised)
        if (self._looks.setdefault(name, look) if keep else self._looks.get(name, look)) != look:
            name = "_".join([name, *(look or ["plain"])])
        return f"{name}[{indices}]" if indices else name


def _suffixed(name: str, suffix: str) -> str:
    return bare(name) + suffix + name[len(bare(name)) :]


def _run(glyphs: list[Glyph], start: int) -> list[Glyph]:
    """The Latin letters and the digits that follow with no space."""
    found = []
    for glyph in glyphs[start : start + 40]:
        is_plain = glyph.kind == "number" or (glyph.kind == "letter" and len(glyph.text) == 1)
        if not (glyph.tight and is_plain and set(glyph.marks) <= {"upright"}):
            break
        found.append(glyph)
    return found


def _is_alone(glyphs: list[Glyph], end: int) -> bool:
    return end >= len(glyphs) or glyphs[end].kind != "script"


def _label_parts(content: list[Glyph]) -> Iterator[str]:
    """Commas and inner scripts part a label."""
    part = ""
    for k, glyph in enumerate(content):
        if glyph.kind == "script" and not glyph.marks and spelt(_run(content, k + 1)).islower():
            yield part
            part = re.sub(r"\W", "", spelt(glyph.parts[0]))  # a word after an underscore, as in p_{to\_ward}
        elif glyph.kind == "script" or glyph.text == ",":
            yield part
            part = ""
            yield from _label_parts(glyph.parts[0]) if glyph.parts else ()
        elif glyph.text == "-" and 0 < k < len(content) - 1 and content[k + 1].kind == "letter":
            part += "_"
        else:
            part += re.sub(r"\W+", "_", _LABELS.get(glyph.text, spelt([glyph]))).strip("_")
            part += "".join(f"_{mark}" for mark in glyph.marks if mark in _ACCENTS)
    yield part


def _neighbours(glyphs: list[Glyph]) -> Iterable[tuple[Glyph | None, Glyph, Glyph | None]]:
    return zip([None, *glyphs], glyphs, [*glyphs[1:], None], strict=False)
