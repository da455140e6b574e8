"""A paper's text without its comments and code, with the files that it includes, and where its mathematics stands."""

import os
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from sirph.errors import Place, SirphError, warn
from sirph.formats.files import decode, read_bytes
from sirph.formats.sir.reader import Resolve

MAX_CHARACTERS = 2_000_000
MAX_FILES = 100
DERIVATIVE = re.compile(
    r"\\(?:dot|dv|odv|od|diff|pdv|partial)(?![a-zA-Z])|(?<![a-zA-Z])d[\s}]*(?:t|\\tau)\b|\\(?:rm|d|dd|ud)\s+d?t\b"
    r"|(?:['’′]|\\prime\}?)[^=\n]{0,20}=|\u0307|[ṠİṘĖẋẏ]"
)
ENVIRONMENTS = "equation|align|eqnarray|gather|multline|flalign|alignat|displaymath|math|dmath|empheq|IEEEeqnarray"
_INNER = "aligned|alignedat|gathered|split|array|d?cases|numcases|subnumcases"
_HIDDEN = re.compile(
    r"\\begin\{(verbatim|lstlisting|minted|comment|tikzpicture|thebibliography)\}.*?(?:\\end\{\1\}|\Z)"
    r"|\\iffalse\b.*?(?:\\fi\b|\Z)|<!--.*?(?:-->|\Z)|\\end\{document\}.*"
    r"|^ *``` *\{?(?!math|latex|tex|=)[a-zA-Z].*?(?:^ *```|\Z)",
    re.DOTALL | re.MULTILINE,
)
_INPUT = re.compile(r"\\(?:input|include|subfile)(?:\s*\{([^{}\n]{1,200})\}|\s+([\w./-]{1,200}))")


@dataclass(frozen=True)
class MathSpan:
    """A stretch of mathematics, in a line of text or displayed."""

    start: int
    end: int
    displayed: bool


class Paper:
    def __init__(self, text: str, name: str, resolve: Resolve | None = None) -> None:
        self.name, self._resolve, self._files = name, resolve, 0
        self._is_tex = name.endswith(".tex") or "\\begin{document}" in text
        self._pieces: list[tuple[int, str, int]] = []
        self.text = ""
        self.is_own = "\\title{The laws of " in text
        """Whether sirph wrote it. Only its section of equations is then read."""
        self._add(re.sub(r"(?s)(\\section\{Equations\}.*?)\\section.*", r"\1", text) if self.is_own else text, name)

    def place(self, at: int, width: int = 0) -> Place:
        start, file, line = self._pieces[bisect_right(self._pieces, at, key=lambda piece: piece[0]) - 1]
        first = self.text.rfind("\n", 0, at) + 1
        shown = self.text[first : at + 200].partition("\n")[0]
        span = (at - first, at - first + width) if width else None
        return Place(file, line + self.text.count("\n", start, at), shown, span)

    def refusal(self, cause: str, at: int, mend: str = "") -> SirphError:
        return SirphError(cause, self.place(at, 1), mend)

    def _add(self, text: str, file: str) -> None:
        if len(self.text) + len(text) > MAX_CHARACTERS:
            mend = "Keep the part that holds the equations."
            raise SirphError(f"a paper has at most {MAX_CHARACTERS:,} characters", Place(file), mend)
        text, done, line = self._visible(text), 0, 1
        for found in [*_INPUT.finditer(text), None]:
            self._pieces.append((len(self.text), file, line))
            self.text += text[done : found.start() if found else None] + "\n"
            if found:
                done, line = found.end(), line + text.count("\n", done, found.end())
                self._include((found[1] or found[2]).strip(), Place(file, line))

    def _visible(self, text: str) -> str:
        """Every line stays where it was. Outside TeX, % after a number or in an address begins no comment."""
        text = text.replace("\r\n", "\n").replace("\r", "\n").replace("&amp;", "&")
        if re.search(r"\\\\(?:frac|dot|beta)", text) and not re.search(r"(?<!\\)\\(?:frac|dot|beta)", text):
            text = text.replace("\\\\", "\\")  # doubled, as Markdown and strings in code need
        text = text if self._is_tex else re.sub(r"(?m)^ *(> ?)+", "", text)  # quoted in Markdown
        comment = r"(\\[\\%])|%.*" if self._is_tex else r"(\\[\\%]|\d ?%|%[0-9A-F]{2}|\{%|%\})|%.*"
        text = re.sub(comment, lambda found: found[1] or "", text)
        return _HIDDEN.sub(lambda found: "\n" * found[0].count("\n"), text)

    def _include(self, written: str, place: Place) -> None:
        self._files += 1
        if self._files > MAX_FILES:
            raise SirphError(f"a paper includes at most {MAX_FILES} files", place, "Does a file include itself?")
        try:
            path = self._inside_folder(written if written.endswith(".tex") else f"{written}.tex")
            text = decode(read_bytes(path, MAX_CHARACTERS), str(path))
        except SirphError as error:
            warn(f"\\input{{{written}}} is not read: {error.cause}", place)
        else:
            self._add(text, str(path))

    def _inside_folder(self, written: str) -> Path:
        """The spelling is judged before the disk is looked at, and then where any link leads."""
        if self._resolve and not re.search(r"^[/~]|[\\:\0]|(^|/)\.\./", written):
            path = self._resolve(written)
            if Path(os.path.realpath(path)).is_relative_to(os.path.realpath(self._resolve("."))):
                return path
        raise SirphError("it lies outside the paper's folder")

    def spans(self, openers: Iterable[str], closers: Iterable[str]) -> list[MathSpan]:
        """`openers` and `closers` are the author's macros that stand for \\begin{equation} and its like."""
        found = list(self._delimited(*("|".join([*names, "(?!)"]) for names in (openers, closers))))
        edges = [0, *(edge for span in found for edge in (span.start, span.end)), len(self.text)]
        if not self._is_tex or not any(span.displayed for span in found):
            for start, end in zip(edges[::2], edges[1::2], strict=True):
                found += self._bare(start, end)
        return sorted(found, key=lambda span: span.start)

    def _delimited(self, openers: str, closers: str) -> Iterator[MathSpan]:
        opening = re.compile(
            rf"\\begin\s*\{{((?:{ENVIRONMENTS}|{_INNER})\*?)\}}|\$\$|\$`?|\\[\[(]|<math\b[^>\n]*>"
            rf"|``` ?(?:math|latex|tex)|\\({openers})(?![a-zA-Z])|(\\[\\$])"
        )
        ends = {"$": r"(?<!\\)\$|\n\s*\n", "$`": r"`\$", "$$": r"\$\$", "\\[": r"\\\]", "\\(": r"\\\)"}
        at, unclosed = 0, set[str]()
        while found := opening.search(self.text, at):
            at = found.end()
            end = ends.get(found[0]) or ("</math>" if found[0][0] == "<" else "```")
            if found[1] or found[2]:
                name = re.escape(found[1]) if found[1] else rf"(?:{ENVIRONMENTS})\*?"
                end = rf"\\end\s*\{{{name}\}}|\\(?:{closers})(?![a-zA-Z])"
            if found[3] or end in unclosed:
                continue
            closing = re.compile(end).search(self.text, at)
            if closing is None:
                unclosed.add(end)
                if found[0][0] == "\\" and DERIVATIVE.search(self.text, at):
                    mend = "Paste the block to its end, so that no equation is lost."
                    raise self.refusal(f"{found[0]} is never closed", found.start(), mend)
            elif not closing[0].isspace():
                whole = found[1] or found[2]
                start, stop = (found.start(), closing.end()) if whole else (at, closing.start())
                yield MathSpan(start, stop, found[0] not in ("$", "$`", "\\("))
                at = closing.end()

    def _bare(self, start: int, end: int) -> Iterator[MathSpan]:
        """Equations that were pasted with no marks around them: paragraphs with an equals sign and no sentence."""
        if self.text.find("=", start, end) < 0:
            return
        run: list[re.Match[str]] = []
        for line in [*re.compile(r"[^\n]*\n").finditer(self.text, start, end), None]:
            if line and line[0].strip() and not _is_prose(line[0]):
                run.append(line)
            elif run:
                if any("=" in row[0] for row in run):
                    yield MathSpan(run[0].start(), run[-1].end(), True)
                run = []


def _is_prose(line: str) -> bool:
    bare = re.sub(r"\\[a-zA-Z]+\*?(\{[a-zA-Z *:]*\})?|_\{[^{}]*\}", " ", line)
    if re.match(r"\s*(#|```|\||\.\. |:\w+:|<\w|\w+:\s)", line):
        return True
    return bool(re.search(r"[a-zA-Z]{4}" if "=" not in line and not re.match(r"\s*[-+&\\]", line) else _WORDS, bare))


_WORDS = r"[a-zA-Z]{3,} +[a-z]{2,} +[a-z]{2,}"
