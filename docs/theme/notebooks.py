"""Gives each notebook a page, from its cells and their stored outputs."""

import json
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files


def blocks(cell: dict[str, Any]) -> Iterator[str]:
    source = "".join(cell["source"])
    yield source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```"
    for output in cell.get("outputs", []):
        data = output.get("data", {"text/plain": output.get("text")})
        if "image/png" in data:
            yield f"![What the code above draws](data:image/png;base64,{data['image/png'].strip()})"
        else:
            yield f"```text\n{''.join(data['text/plain']).rstrip()}\n```"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for notebook in [file for file in files if file.src_uri.endswith(".ipynb")]:
        path = PurePosixPath(notebook.src_uri)
        title, *rest = (block for cell in json.loads(notebook.content_string)["cells"] for block in blocks(cell))
        page = "\n\n".join([title, f"[Download this notebook]({path.name})", *rest])
        files.append(File.generated(config, str(path.with_suffix(".md")), content=page))
    return files


def on_page_markdown(markdown: str, page: Any, **_: object) -> str:
    """A link to a notebook leads to its page, except on that page."""
    return markdown if page.file.generated_by else markdown.replace(".ipynb)", ".md)")
