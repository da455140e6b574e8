"""What a person most likely meant, where the grammar stops."""

import re

_WORD = re.compile(r"\w+(?:\.\d+)?|->|\S")
_EVENT = "Write at 10: S -> V : 0.3*S, or when H > 1000: contact = 0.4"
_CONDITION = "Write a if I > 100 else b, and join conditions with and, or and not."
_FRACTIONAL = "sirph solves ordinary equations. For a long memory, use a dwell time: I -> R after weibull(mean=5, sd=8)"
_EVERY = "Write every 365 from 100: S -> V : 0.3*S, in the model's unit of time."
_DECLARATIONS = (
    "They are susceptible, vaccinated, infected, removed, counters, outputs, groups, move, start, unit and assume."
)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_HABITS = [
    (r"^(d *\^ *2 *\w+(\(t\))? */ *dt|\w+ *'').*", "a second derivative is not read", "Write x' = v and v' = …"),
    (
        r"^[^=:]*(?<![^\W_C])([Dd](_\{?\w+\}?)? *\^|D[αqνρ](_t)?[ (])[^=:]*=.*|^(?i:caputo)\b.*",
        "this is a fractional derivative, and fractional equations are not supported",
        _FRACTIONAL,
    ),
    (
        rf"(?i)\d+ +{_MONTH},? +\d{{4}}|\b{_MONTH} +\d+,? +\d{{4}}|[\"']\d{{4}}-\d\d-\d\d[\"']",
        "this is not how a date is written",
        "Write year-month-day with no quotes, like 2020-03-23.",
    ),
    (
        r"^every [^:=]* (until|to)\b.*",
        "every has no end",
        "Let a condition end it: every 7: S -> V : 0.1*S if t < 90 else 0",
    ),
    (
        r"^every (?!->|=)([^:]*|[^:]*:[^=:]*|[^:]* (days?|weeks?|years?|at)\b.*)$",
        "this is not how every is written",
        _EVERY,
    ),
    (r"\b(series|steps) *\((?! *\[).*", "this is not how a table is named", 'Write series("table.csv", "column").'),
    (r"[\w)] +mod +[\w(]|\bt *% *[\w(]", "a remainder is written as a function", "Write mod(t, 7)."),
    (r"^\w+ *:(?!=)", "this is not a declaration of the language", _DECLARATIONS),
    (r"^(at|when) (?!->|=)([^:]*|[^:]*:[^=:]*)$|^at t *=", "this event is not complete", _EVENT),
    (r"//.*|^%.*|/\*.*", "a comment begins with #", "Put # in its place."),
    (r"^[^=:]*(<-|:=)", "a value is given with =", "Write gamma = 0.1"),
    (r"[=:(] *if\b.*|\bif\b(?!.*\belse\b).*|\?|&|\|", "this is not how a condition is written", _CONDITION),
    (r"\b(np|numpy|math|sp)\.\w+", "a function needs no prefix", "Write exp(x), log(x) or sqrt(x)."),
    (r"[0-9] *[xX] *10 *\^", "x is a letter, not a sign", "Write 3e-4, or 3 * 10^-4."),
    (r"∂", "∂ is not a sign of the language", "Write dS/dt = …"),
]
"""Ways of other languages, and of print: a pattern that covers the fault, the cause, and the mend."""
_GROUPED = re.compile(r"(?<![\w.,])\d{1,3}(?:(,\d{3}){2,}(?:\.\d+)?|(,\d{3})+\.\d+|(\.\d{3})+,\d+|(\.\d{3}){2,})")
_LOOKED_AT = 300


def syntax_fault(text: str, position: int) -> tuple[str, tuple[int, int], str]:
    """The cause, the span of the offending piece, and the mend."""
    before, found = text[:position].rstrip(), _WORD.match(text, position)
    piece = found[0][:40] if found else ""
    previous = ["", *_WORD.findall(before[-40:])][-1]
    # In a list of actions the grammar stops only after a decimal comma, and in a sum after half an arrow.
    if re.search(r"(\d,\d|->)$", text[max(0, position - 2) : position + 1]) and position < len(text):
        return syntax_fault(text, position - 1)
    cause, mend = _habit(text, position) or _diagnose(before, previous, piece, text[position:])
    return cause, (position, position + max(1, len(piece))), mend


def _habit(text: str, position: int) -> tuple[str, str] | None:
    first = max(0, position - _LOOKED_AT)
    near, at = text[first : position + _LOOKED_AT], position - first
    for found in _GROUPED.finditer(near):
        if found.start() <= at <= found.end():
            grouping, point = ",." if found[1] or found[2] else ".,"
            return "a number cannot group its digits so", f"Write {found[0].replace(grouping, '_').replace(point, '.')}"
    if re.match(r"\d,\d", near[max(0, at - 1) :]):
        return None
    for pattern, cause, mend in _HABITS:
        if any(found.start() <= at <= found.end() for found in re.finditer(pattern, near)):
            return cause, mend
    return None


def _diagnose(before: str, previous: str, piece: str, rest: str) -> tuple[str, str]:
    is_flow_head = ":" not in before and "=" not in before
    if piece in ("=", ",") and "->" in before and ":" in before and not previous[-1:].isdigit():
        return f"{piece} does not belong in a rate", "Define each name on a line of its own."
    if piece == "," and previous[-1:].isdigit() and (digits := re.match(r",(\d+)", rest)):
        thousands = f", or {previous}_{digits[1]} for thousands" if len(digits[1]) == 3 else ""
        return "a number cannot hold a comma", f"Write {previous}.{digits[1]} with a decimal point{thousands}."
    if piece == "%":
        return "% is not a sign of the language", f"Write {previous}/100."
    if piece == "->" and "->" in before:
        return "a flow has one arrow", "Write each step on a line of its own: S -> E : rate"
    if piece == "+" and is_flow_head and "->" in rest:
        return "a flow has one source", "Write infection as S -> I : beta * S * I, with the infectious in the rate."
    if "->" in before and is_flow_head and "after" not in before and piece in ("", "=", ";", ","):
        return "this flow has no rate", "Give it after a colon: I -> R : gamma * I"
    if re.search(r"\buntil\b", before) and (piece in ("", "<", ">") or before.count("until") > before.count("then")):
        return "this schedule is not complete", "Write: 1 until 30 then 0.4. For a condition: a if I > 100 else b"
    if re.fullmatch(r"[\w.]+|[)\]]", previous) and re.match(r"[\w(]", piece):
        if previous.isdigit() and re.fullmatch(r"\d{3}", piece):
            return "a number cannot hold a space", f"Write {previous}_{piece}."
        if is_flow_head and "->" in before:
            return f"a sign is missing before {piece}", "Write a flow as S -> p*A + (1-p)*I : rate"
        if "=" in before or ":" in before or not re.search("[=:]|->", rest):
            left, right = "(…)" if previous == ")" else previous, "(…)" if piece == "(" else piece
            return f"a sign is missing before {piece}", f"For a product write {left} * {right}, with a star."
    if piece in ("{", "}", "\\"):
        return f"{piece} is not a sign of the language", "Write a/b for fractions, beta_i for subscripts, ( ) to group."
    if piece == ";":
        return "; is not a sign of the language", "Write one statement a line."
    if not piece:
        return "this ends too early", "Finish it on this line, or open a bracket to go on to the next."
    shown = piece if piece.isprintable() else ascii(piece)
    forms = "A statement is a flow (S -> I : rate), an equation (S' = …), a value (gamma = 0.1) or a start (S(0) = 99)."
    return f"{shown} is not expected here", forms if is_flow_head else "Check the signs and brackets before it."
