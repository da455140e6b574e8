"""Typesets $…$ as MathML while the site is built, so that a reader's browser needs no script."""

import html
import re
from importlib.resources import files as resources

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

MARKED = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The report's mathematical font, and its licence."""
    for name in ("math.woff2", "math.txt"):
        content = (resources("sirph") / "views/report/templates" / name).read_bytes()
        files.append(File.generated(config, f"theme/{name}", content=content))
    return files


def on_page_content(content: str, **_: object) -> str:
    return MARKED.sub(
        lambda found: convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline"), content
    )
