"""A cold `sirph analyze` on SIDARTHE as SBML, against the same model as `.sir`.

The file is BioModels' BIOMD0000000955 if it is in `shared` beside the checkout, else the catalog's model, converted.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import Row, best_of, table

import sirph

PUBLISHED = Path(__file__).parents[2] / "shared/data/sbml/BIOMD0000000955_Giordano2020.xml"


def analyze(model: Path | str) -> None:
    subprocess.run([sys.executable, "-m", "sirph", "analyze", str(model)], check=True, capture_output=True)


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        xml, text = PUBLISHED, Path(folder, "sidarthe.sir")
        if not xml.exists():
            xml = Path(folder, "sidarthe.xml")
            sirph.convert(sirph.load("sidarthe"), xml)
        sirph.convert(sirph.load(xml), text)
        ours, converted, catalog = (best_of(partial(analyze, model)) for model in (xml, text, "sidarthe"))
    task, note = "Cold analyze, SIDARTHE as SBML", "the published file" if xml is PUBLISHED else "converted"
    return [
        Row(task, "the same model as .sir", ours, converted, aim=1 / 1.5, note=note),
        Row(task, "the catalog's sidarthe", ours, catalog, aim=1 / 1.5, note=note),
    ]


if __name__ == "__main__":
    print(table(run()))
