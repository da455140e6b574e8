import re
import shutil
import subprocess
from functools import cache

import numpy as np
import pytest
from scipy.special import lambertw

import sirph
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import make, number, rewrite, symbol
from sirph.cli.main import run
from sirph.display import Shown
from sirph.structure.scenario import prepare
from sirph.views.derivation import latex_document
from sirph.views.report import consequences, equations, pictures, reproduction
from sirph.views.report.blocks import Equations
from sirph.views.report.markup import Html
from sirph.views.report.page import page_text
from sirph.views.report.sensitivities import sensitivities
from sirph.views.typeset.typesetter import mark


@cache
def laws_of(name):
    return sirph.analyze(sirph.load(name))


def lines_of(blocks):
    return [line for block in blocks if isinstance(block, Equations) for line in block.lines]


def titles(page):
    return re.findall("<h2>(.*)</h2>", page)


@pytest.mark.parametrize("name", ["backward", "siapsqr", "sidarthe", "host_vector"])
def test_the_printed_equations_are_the_systems_slopes(name):
    model = sirph.load(name)
    scenario = prepare(model)
    values = scenario.values() | {name: 1.0 + k for k, name in enumerate(model.compartments)}
    values = {"N": sum(values[name] for name in model.compartments)} | values
    printed = lines_of(equations.dynamics(model))
    values |= {line.left.name: evaluate(line.right, values) for line in printed if line.left.op == "symbol"}
    slopes = {line.left.args[0].name: evaluate(line.right, values) for line in printed if line.left.op == "slope"}
    people = {name: sum(values[n] for n in members) for name, members in scenario.system.totals.items()}
    assert slopes == pytest.approx({n: evaluate(slope, values | people) for n, slope in scenario.system.slopes.items()})


@pytest.mark.parametrize("name", ["sir", "seir", "sidarthe", "seirs"])
def test_each_printed_law_comes_to_its_printed_value(name):
    laws = laws_of(name)
    case = laws._case
    start = case.layout.by_compartment(case.start)
    values = {"N": case.population} | case.scenario.values() | start
    Y = sum(weight * start[n] for n, weight in laws.Y.weights.items()) if laws.Y else 0
    meanings = {
        reproduction.R0: laws.R0.value,
        mark("Y"): Y,
        make("applied", mark("Y"), number(0)): Y,
        make("subscripted", symbol("S"), symbol("threshold")): case.population / laws.R0.value,
    }

    def meaning(node):
        if node.op == "lambertw":
            return number(lambertw(evaluate(rewrite(node.args, meaning)[0], values)).real)
        if node.op == "symbol" and node.name in laws._abbreviations:
            return rewrite([laws._abbreviations[node.name]], meaning)[0]
        return number(meanings[node]) if node in meanings else None

    blocks = [*reproduction.reproduction(laws), *consequences.consequences(laws), *consequences.equilibria(laws)]
    stated = [line for line in lines_of(blocks) if line.right and line.value is not None]
    assert len(stated) >= 6
    computed = [evaluate(rewrite([line.right], meaning)[0], values) for line in stated]
    np.testing.assert_allclose(computed, [line.value for line in stated], rtol=1e-7)


def test_a_closed_models_report_has_the_answers_first(tmp_path):
    assert run(["report", "sir", "--set", "gamma=0.2", "--out", str(tmp_path / "sir.html")]) == 0
    page = (tmp_path / "sir.html").read_text(encoding="utf-8")
    assert page.index("<b>1.287</b>") < page.index("<h2>")
    assert titles(page)[:7] == [
        *("Diagram", "Equations", "Matrices", "Derivation of R₀", "Further laws", "Course", "Sensitivity")
    ]
    assert "final size" in page
    assert "<script" not in page


def test_an_open_models_report_has_its_equilibria():
    page = page_text(laws_of("sirs"))
    assert "Equilibria" in titles(page)
    assert 'aria-label="The phase portrait"' in page


def test_missing_values_leave_formulas_and_no_made_up_number():
    laws = sirph.analyze(sirph.parse("-> S : m\nS -> I : b*S*I\nI -> : g*I\nS -> : m*S\nc = 2*b"))
    for document in (page_text(laws), latex_document(laws)):
        assert "have no value" in document
        assert not re.search(r"\d\.\d{3}", re.sub(r"<svg.*?</svg>|<style>.*?</style>", "", document, flags=re.DOTALL))


def test_a_model_without_infection_has_its_diagram_and_curves():
    page = page_text(sirph.analyze(sirph.parse("A -> B : 0.1*A\nA(0) = 5")))
    assert titles(page) == ["Diagram", "Equations", "Course"]


def test_many_groups_get_a_picture_of_K_and_no_slow_elasticities():
    groups = ", ".join(f"g{k}" for k in range(25))
    laws = sirph.analyze(sirph.parse(f"groups: {groups}\nS -> I : 0.1*S*sum(I)\nI -> R : I\nS(0) = 1"))
    assert 'aria-label="The next-generation matrix"' in pictures.next_generation(laws)[1].svg
    assert "sirph sensitivity gives them" in sensitivities(laws)[0].sentences[0]


def test_a_bad_name_or_model_leaves_no_file(tmp_path):
    assert run(["report", "sir", "--out", str(tmp_path / "sir.pdf")]) == 2
    assert run(["report", "sir", "--set", "gamma=-1", "--out", str(tmp_path / "sir.html")]) == 2
    with pytest.raises(sirph.SirphError, match="a model is needed"):
        sirph.report("sir", tmp_path / "sir.html")
    assert not list(tmp_path.iterdir())


def test_in_a_browser_the_report_needs_no_network_and_labels_stay_text(page, tmp_path, marked_up_text):
    sirph.report(sirph.parse(marked_up_text), tmp_path / "odd.html")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto((tmp_path / "odd.html").as_uri())
    assert requests == [page.url]
    assert page.locator("script, img").count() == 0
    assert page.locator("h1").inner_text().startswith("<img src=x")
    assert page.locator("td", has_text="<script>alert(1)</script>").count() > 0
    assert page.locator("svg text", has_text="<script>alert(1)</script>").count() > 0
    assert page.evaluate("() => document.documentElement.scrollWidth") == 360
    above, below = (part.bounding_box() for part in page.locator("mfrac").first.locator("> *").all())
    assert above["y"] + above["height"] <= below["y"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex on PATH")
@pytest.mark.parametrize("name", ["sidarthe", "seirs", "seir_ages", "marked up"])
def test_latex_compiles_and_fits_the_page(tmp_path, name, marked_up_text):
    laws = sirph.analyze(sirph.parse(marked_up_text)) if name == "marked up" else laws_of(name)
    (tmp_path / "laws.tex").write_text(latex_document(laws), encoding="ascii")
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "laws.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout[-1500:]
    assert name == "marked up" or "Overfull \\hbox" not in done.stdout


def test_the_latex_command(capsys):
    assert run(["analyze", "sir", "--latex"]) == 0
    assert r"\frac{\beta}{\gamma}" in capsys.readouterr().out.replace(" ", "")


def test_notebook_output(marked_up_text):
    model = sirph.parse(marked_up_text)
    for shown, expected in ((model, "<svg"), (sirph.analyze(model), 'data-label="R₀"')):
        assert expected in shown._repr_html_()
        assert "<math" in shown._repr_html_()
        assert "<script" not in shown._repr_html_()
    assert sirph.plot(sirph.load("sir"))._repr_png_().startswith(b"\x89PNG")


def test_a_model_with_a_bad_value_still_shows_itself():
    model = sirph.parse("S -> I : b*S*I\nI -> R after gamma(mean=m, sd=1)\nm = 5").set(m=-1)
    assert "There is no picture" in model._repr_html_()


def test_any_other_result_shows_its_escaped_text(monkeypatch):
    class Result(Shown):
        _view = "terminal"

    monkeypatch.setattr("sirph.views.terminal.text", lambda result: "a < b", raising=False)
    assert Result()._repr_html_() == "<pre>a &lt; b</pre>"


def test_brackets_stretch_in_the_pages_own_font(page):
    page.set_content(sirph.load("sir")._repr_html_())
    brackets = "<mrow><mo>(</mo><mtable>" + "<mtr><mtd><mn>1</mn></mtd></mtr>" * 6 + "</mtable><mo>)</mo></mrow>"
    page.evaluate("text => document.querySelector('math').innerHTML = text", brackets)
    assert page.evaluate("async () => (await document.fonts.load('1em \"Sirph Math\"')).length") == 1
    page.evaluate("document.querySelector('math').style.fontFamily = 'Sirph Math'")
    bracket, table = (page.locator(tag).first.bounding_box()["height"] for tag in ("mo", "mtable"))
    assert bracket > 0.9 * table


def test_streamlines_that_contradict_the_orbit_are_left_out():
    vectors = sirph.parse(
        "S -> I : 0.2*S*Y/1000\nI -> R : 0.2*I\n-> X : 0.1*(X + Y)\nX -> Y : 0.2*X*I/1000\nX -> : 0.1*X\n"
        "Y -> : 0.1*Y\nS(0) = 999\nI(0) = 1\nX(0) = 2000"
    )
    for model, has_flow in ((vectors, False), (sirph.load("seirs"), True)):
        [picture] = pictures.portrait(sirph.analyze(model))
        assert ("flow" in picture.svg) == has_flow


def test_a_stop_stays_with_its_formula_and_words_stay_text():
    shown = Html(sirph.load("sir")).sentence(["<b> ", symbol("I"), ". Then"])
    assert shown == '&lt;b&gt; <span class="unbroken"><math><mi>I</mi></math>.</span> Then'
