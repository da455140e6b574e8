from pathlib import Path

import pytest

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


@pytest.fixture
def opened(page, explorer):
    page.goto(explorer[0])
    expect(R0(page)).to_have_text("2")
    return page


def R0(page):
    return page.locator('[data-label="R₀"] b')


def write(page, text):
    page.get_by_role("tab", name="Text").click()
    page.locator("#text").fill(text)


def test_a_slider_moves_R0_and_a_pinned_scenario_stays(opened):
    opened.get_by_role("button", name="Pin to compare").click()
    opened.get_by_role("slider", name="beta").fill("1")
    expect(R0(opened)).to_have_text("4")
    expect(opened.locator('[data-label="R₀"] .pinned')).to_have_text("pinned: 2")
    expect(opened.locator("#sections:not(.stale) svg").first).to_be_visible()
    expect(opened.locator("#sections section", has_text="Derivation").locator(".equation").last).to_contain_text("=4")
    opened.get_by_label("Logarithmic").check()
    expect(opened.locator("#legend button")).to_have_text(["S", "I", "R"])
    with opened.expect_download() as download:
        opened.get_by_role("button", name="the model").click()
    assert download.value.suggested_filename == "mine.sir"
    assert "beta = 1\n" in Path(download.value.path()).read_text()
    opened.get_by_role("button", name="Reset values").click()
    expect(R0(opened)).to_have_text("2")


def test_a_broken_model_shows_its_error_at_its_line(opened, sir_text):
    opened.get_by_role("spinbutton", name="beta").fill("1")
    write(opened, sir_text.replace("gamma*I", "gamma"))
    expect(opened.get_by_role("alert")).to_contain_text("Did you mean gamma * I?")
    expect(opened.locator("#gutter mark")).to_have_text("2")
    expect(opened.locator("#numbers")).to_have_class("stale")
    write(opened, sir_text.replace("0.25", "0.2"))
    expect(R0(opened)).to_have_text("5")
    expect(opened.get_by_role("alert")).to_be_hidden()
    write(opened, sir_text.replace("0.5", "0.75"))
    expect(R0(opened)).to_have_text("3")


def test_a_late_answer_does_not_overwrite_a_newer_one(opened):
    held = []
    opened.route("**/ask/numbers", lambda route: route.continue_() if held else held.append(route))
    with opened.expect_request("**/ask/numbers"):
        opened.get_by_role("slider", name="beta").fill("2")
    opened.locator("#menu").select_option("sir")
    expect(R0(opened)).to_have_text("2.574")
    held[0].fulfill(json={"answers": "late", "tables": "", "chart": None})
    opened.wait_for_timeout(200)
    expect(R0(opened)).to_have_text("2.574")
    opened.locator("#menu").select_option("mine.sir")
    expect(R0(opened)).to_have_text("8")


def test_labels_stay_text_and_the_page_fits_a_phone(opened, marked_up_text):
    opened.set_viewport_size({"width": 360, "height": 700})
    write(opened, marked_up_text)
    expect(opened.locator("h1")).to_contain_text("<img src=x")
    expect(opened.locator("#legend")).to_contain_text("S[<script>alert(1)</script>]")
    assert opened.locator("body script, body img").count() == 0
    assert opened.evaluate("() => document.documentElement.scrollWidth") == 360


def test_pasted_latex_is_read_and_its_doubts_are_shown(opened):
    write(
        opened, r"\[\dot S = -\beta(t) SI, \quad \dot I = \beta(t) SI - \gamma I\] with $\beta = 0.6$, $\gamma = 0.2$"
    )
    expect(R0(opened)).to_have_text("3")
    expect(opened.locator("body")).to_contain_text("taken from the text: beta = 0.6")
    with opened.expect_download() as download:
        opened.get_by_role("button", name="the model").click()
    assert Path(download.value.path()).read_text().startswith("dS/dt = -beta*S*I\n")
