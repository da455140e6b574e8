"""A figure as SVG for a page: its text stays text, and it has no style sheet that a security policy would block."""

import io
import re
from xml.etree import ElementTree

from matplotlib import rc_context

from sirph import lazy
from sirph.views.style import own_look, without_glyph_warnings

_SANS, _SERIF = "'DejaVu Sans', Verdana, sans-serif", "STIXGeneral, 'Times New Roman', Times, 'Sirph Math', serif"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def svg_text(figure: "lazy.figure.Figure", description: str, *, fitted: bool = False) -> str:
    """`fitted` cuts or grows it to what is drawn."""
    drawn = io.StringIO()
    with own_look(), rc_context({"svg.fonttype": "none", "svg.hashsalt": "sirph"}), without_glyph_warnings():
        figure.savefig(drawn, format="svg", bbox_inches="tight" if fitted else None)
    root = ElementTree.fromstring(_NOT_XML.sub("?", drawn.getvalue()))
    for element in root.iter():
        element.tag = _local(element.tag)
        element[:] = [child for child in element if _local(child.tag) not in ("metadata", "style")]
        element.attrib = _attributes(element)
        if element.tag != "tspan" and (element.tag != "text" or len(element)):
            element.text = None
        element.tail = None
    root.attrib |= {"xmlns": "http://www.w3.org/2000/svg", "role": "img", "aria-label": _NOT_XML.sub("?", description)}
    root.set("stroke-linejoin", "round")
    return ElementTree.tostring(root, encoding="unicode")


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    found = {_local(name): value for name, value in element.attrib.items()}
    for rule in filter(str.strip, found.pop("style", "").split(";")):
        name, _, value = rule.partition(":")
        found[name.strip()] = value.strip()
    if "font-family" in found:
        found["font-family"] = _SERIF if "STIX" in found["font-family"] else _SANS
    if "d" in found:
        found["d"] = " ".join(re.sub(r"(\.\d\d)\d+(?![\de])", r"\1", found["d"]).split())
    if element.tag == "g":
        found.pop("id", None)  # the same in every figure, so a page would hold each twice
    found.pop("white-space", None)
    return found
