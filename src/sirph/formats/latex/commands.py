"""LaTeX's commands, by what they show."""

import re

FUNCTIONS = {"exp", "log", "ln", "sin", "cos", "tan", "tanh", "min", "max", "abs", "floor", "ceil", "mod"}


def _table(**meanings: str) -> dict[str, str]:
    return {f"\\{name}": meaning for meaning, names in meanings.items() for name in names.split()}


KINDS = _table(
    nothing="left right middle big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr mleft mright qty "
    "displaystyle textstyle scriptstyle limits nolimits nonumber notag xspace boldmath protect relax hfill hline "
    "small large Large LARGE huge Huge footnotesize normalsize scriptsize tiny centering allowbreak strut mathstrut "
    "bf it rm sf tt displaybreak smallskip medskip bigskip noindent IEEEnonumber IEEEyesnumber ! / -",
    space=", ; : > thinspace medspace thickspace enspace space",
    dropped="label tag color phantom vphantom hphantom vspace noalign eqref ref cite citep footnote",
    shown="ensuremath boxed mathord mathop mathrel mathbin smash lefteqn deqn eqn mathnormal mathclap",
    brace="underbrace overbrace underbracket overbracket",
    frac="frac dfrac tfrac cfrac nicefrac sfrac",
    font="mathrm mathit mathsf mathtt operatorname",
    text="text textrm textit textbf textsf texttt textnormal textup mbox hbox emph intertext shortintertext",
    stacked="overset stackrel underset",
)
SPACES = ("~", *(command for command, kind in KINDS.items() if kind == "space"))
BREAKS = _table(row="\\ cr newline", gap="quad qquad hspace eqno") | {"\\ ": "line", "\\\n": "row", "\n": "line"}
MARKS = _table(
    dot="dot Dot", ddot="ddot", tilde="tilde widetilde", hat="hat widehat", bar="bar overline", check="check",
    under="underline", bold="mathbf boldsymbol bm pmb vec bold",
    cal="mathcal mathscr mathfrak mathbb mathds mathbbm cal",
)  # fmt: skip
SIGNS = {
    **_table(**{"*": "cdot times ast star centerdot bullet", "/": "div slash", "'": "prime", "_": "_", "%": "%"}),
    **_table(**{"(": "{ lbrace", ")": "} rbrace", "[": "lbrack", "]": "rbrack", "|": "vert lvert rvert mid"}),
    **_table(**{"=": "equiv coloneqq triangleq doteq", "~": "approx simeq", "!=": "neq ne", "in": "in sim"}),
    **_table(**{"<=": "le leq leqslant", ">=": "ge geq geqslant", "<": "lt ll", ">": "gt gg"}),
    **_table(**{"...": "dots ldots cdots vdots dotsc", ";": "Rightarrow implies iff Leftrightarrow Longrightarrow"}),
    ":=": "=",
    "\\*": "*",
    "≈": "~",
    "∈": "in",
    "…": "...",
    "≡": "=",
}
VARIANTS = _table(cal="varepsilon varphi vartheta varrho varkappa varLambda varGamma varPhi varOmega")
CONNECTIVES = re.compile(r"(?i)(and|or|where|with|for|if|when|otherwise|else|until|then|so|et|y|und|con|donde|avec)$")
TAKES_COLUMNS = ("array", "alignat", "alignedat", "IEEEeqnarray", "empheq", "numcases", "subnumcases", "tabular")
