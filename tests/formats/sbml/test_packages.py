import pytest
from model_checks import refusal
from sbml_samples import SIR, sbml

import sirph

LEVEL = "http://www.sbml.org/sbml/level3/version1"
COMP = f'xmlns:comp="{LEVEL}/comp/version1" comp:required="true"'
PLAIN = sbml(*SIR)
BODY = PLAIN[PLAIN.index("<listOfCompartments") : PLAIN.index("</model>")]


def submodels(*references):
    each = (f'<comp:submodel comp:id="s{k}" comp:modelRef="{key}"/>' for k, key in enumerate(references))
    return f"<comp:listOfSubmodels>{''.join(each)}</comp:listOfSubmodels>"


def hierarchy(top, sources=None, **definitions):
    inner = (f'<comp:modelDefinition id="{key}">{body}</comp:modelDefinition>' for key, body in definitions.items())
    outer = (f'<comp:externalModelDefinition comp:id="{k}" comp:source="{s}"/>' for k, s in (sources or {}).items())
    lists = {"ExternalModelDefinitions": "".join(outer), "ModelDefinitions": "".join(inner)}
    text = "".join(f"<comp:listOf{tag}>{each}</comp:listOf{tag}>" for tag, each in lists.items() if each)
    return sbml(root=COMP).replace("</model>", f"{top}</model>\n{text}")


def test_submodels_are_flattened():
    model = sirph.parse(hierarchy(submodels("sir", "sir"), sir=BODY))
    assert set(model.compartments) == {f"s{k}__{name}" for k in (0, 1) for name in "SIR"}
    assert sirph.simulate(model, [0, 9])["s1__I"][1] == pytest.approx(
        sirph.simulate(sirph.parse(PLAIN), [0, 9])["I"][1]
    )


def test_submodels_come_from_files_in_the_folder(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "sir.xml").write_text(PLAIN)
    (tmp_path / "parts" / "town.xml").write_text(hierarchy(submodels("e"), {"e": "sir.xml"}))
    (tmp_path / "m.xml").write_text(hierarchy(submodels("e"), {"e": "parts/town.xml"}))
    assert sirph.analyze(sirph.load(tmp_path / "m.xml")).R0.value == pytest.approx(3)


@pytest.mark.parametrize("source", ["../sir.xml", "/sir.xml", "urn:miriam:biomodels.db:X", "file:///sir.xml", ""])
def test_no_other_source_is_opened(source):
    assert "no file in the model's folder" in refusal(hierarchy(submodels("e"), {"e": source})).cause


@pytest.mark.parametrize(
    ("words", "definitions"),
    [
        ("holds itself", {"a": submodels("b"), "b": submodels("a")}),
        ("b is not defined", {"a": submodels("b")}),
        ("at most 500", {"a" * k: submodels(*["a" * (k + 1)] * 9) if k < 15 else BODY for k in range(1, 16)}),
        (
            "cannot be joined",
            {
                "a": submodels("b").replace(
                    "/>",
                    '><comp:listOfDeletions><comp:deletion comp:idRef="no"/></comp:listOfDeletions></comp:submodel>',
                ),
                "b": BODY,
            },
        ),
    ],
)
def test_hierarchies_that_are_refused(words, definitions):
    assert words in refusal(hierarchy(submodels("a"), **definitions)).cause


def test_faulty_drawings_are_skipped_and_lines_keep_their_numbers():
    root = " ".join(f'xmlns:{p}="{LEVEL}/{p}/version1" {p}:required="false"' for p in ("layout", "render"))
    drawing = """<layout:listOfLayouts><render:listOfGlobalRenderInformation>
        <render:globalRenderInformation render:id="é" name="simple"/>
        </render:listOfGlobalRenderInformation></layout:listOfLayouts>"""
    text = sbml(*SIR, root=root).replace("<listOfReactions>", f"{drawing}<listOfReactions>")
    assert str(sirph.parse(text)) == str(sirph.parse(PLAIN))
    broken = text.replace("<ci> g </ci>", "<ci> h </ci>")
    assert refusal(broken).place.line == refusal(PLAIN.replace("<ci> g </ci>", "<ci> h </ci>")).place.line + 2
