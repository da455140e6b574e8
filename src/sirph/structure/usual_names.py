"""The two things that a name may tell where the flows cannot: who has recovered, and who is vaccinated."""

import re

_SUFFIX = r"(\d*|_\w+|[A-Za-z]\d*)(\[.*\])?"
_RECOVERED = re.compile(rf"(R|r|(?i:rec|recov|recovered|removed|immune)){_SUFFIX}")
_VACCINATED = re.compile(rf"(V|v|(?i:vac|vacc|vax|vaccinated|S_?v)){_SUFFIX}")


def says_recovered(name: str) -> bool:
    """Such as R, R1, R_h or Rec."""
    return bool(_RECOVERED.fullmatch(name))


def says_vaccinated(name: str) -> bool:
    """Such as V, V2, Vac or S_v."""
    return bool(_VACCINATED.fullmatch(name))
