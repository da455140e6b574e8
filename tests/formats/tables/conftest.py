import zipfile
from pathlib import Path

import pytest

MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


@pytest.fixture
def saved(tmp_path):
    """Save a table in which ` / ` ends a line."""

    def save(text):
        path = tmp_path / "table.csv"
        path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    """Save sheets, each a mapping from addresses to values, as xlsx."""

    def cell(address, value):
        content = f' t="inlineStr"><is><t>{value}</t></is>' if isinstance(value, str) else f"><v>{value}</v>"
        return f'<c r="{address}"{content}</c>'

    def relations(kind, targets):
        links = (f'<Relationship Id="{key}" Type="{RELATIONS}/{kind}" Target="{to}"/>' for key, to in targets.items())
        return f"<Relationships>{''.join(links)}</Relationships>"

    def save(**sheets):
        with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as book:
            listed = "".join(f'<sheet name="{name}" sheetId="1" r:id="{name}"/>' for name in sheets)
            root = f'<workbook {MAIN} xmlns:r="{RELATIONS}"><sheets>{listed}</sheets></workbook>'
            targets = {name: f"worksheets/{name}.xml" for name in sheets}
            book.writestr("_rels/.rels", relations("officeDocument", {"book": "xl/workbook.xml"}))
            book.writestr("xl/workbook.xml", root)
            book.writestr("xl/_rels/workbook.xml.rels", relations("worksheet", targets))
            for name, cells in sheets.items():
                rows = "".join(f"<row>{cell(*each)}</row>" for each in cells.items())
                book.writestr(f"xl/{targets[name]}", f"<worksheet {MAIN}><sheetData>{rows}</sheetData></worksheet>")
        return tmp_path / "book.xlsx"

    return save


@pytest.fixture
def public_data():
    folder = Path(__file__).parents[4] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not here")
    return folder
