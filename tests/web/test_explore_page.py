import re

import pytest
from playwright.sync_api import expect
from support import HOST_VECTOR

import carapana as cp


def shown_r0(model, **settings):
    return f"{cp.analyse(model, **settings).r0:.5g}"


def type_in(page, name, text):
    page.fill(f"[data-name='{name}'] [data-number]", text)
    page.keyboard.press("Enter")


def settle(page):
    expect(page.locator("#curves canvas")).to_be_visible()
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def test_by_keyboard_a_slider_redraws_and_the_address_brings_it_all_back(page, downloaded, rerun, tmp_path):
    page.goto("/explore?model=ross")
    expect(page.locator(".r0 strong")).to_have_text("2.7386")  # the root of 7.5
    settle(page)
    before = page.evaluate("document.querySelector('canvas').toDataURL()")
    page.focus("#reset")
    page.keyboard.press("Tab")
    page.keyboard.press("End")
    expect(page.locator(".r0 strong")).to_have_text(f"{(7.5 * 3) ** 0.5:.5g}")
    settle(page)
    assert page.evaluate("document.querySelector('canvas').toDataURL()") != before

    page.press("#pin", "Enter")
    type_in(page, "b", "0.1")
    expect(page.locator("#r0")).to_contain_text("dies out")
    expect(page).to_have_url(re.compile("set=b=0.1.*pin="))
    page.click("#language")
    expect(page.locator(".r0 strong")).to_have_text("0,86603")
    expect(page.locator("#pinned")).to_have_text("simulação fixada: R0 = 4,7434")
    expect(page.locator("[data-name=b] [data-number]")).to_have_value("0,1")
    expect(page.locator("#equilibria tbody tr")).to_have_text([re.compile(r"● estável\s+0\s*0")])
    settle(page)

    rerun(page.inner_text("#run-command code"))
    assert downloaded("Dados (CSV)") == (tmp_path / "run.csv").read_bytes()
    drawing = downloaded("Gráfico (SVG)").decode()
    assert "simulação fixada: ross (endemic); b = 3" in drawing
    assert drawing.count("mark-line role-mark") == 4  # two runs of two states
    assert downloaded("Gráfico (PNG)").startswith(b"\x89PNG")

    for expected in ("dx/dt = 0", "starts? a generation|geração", "Símbolos"):
        page.press("[role=tab][aria-selected=true]", "ArrowRight")
        expect(page.locator("#picture")).to_contain_text(re.compile(expected))
        rerun(page.inner_text("#picture .command code").replace(".png", ".svg"))
    assert page.locator("#picture mfrac").first.bounding_box()["height"] > 25  # stacked, so typeset


def test_redrawn_curves_and_axes_are_those_of_a_fresh_page(page, downloaded):
    def drawn():
        settle(page)
        return sorted(downloaded("Chart (SVG)").split(b"<"))  # ticks that were kept come first

    page.goto("/explore?model=ross&pin=until=70")
    settle(page)
    for value in ("3", "0.2"):
        type_in(page, "b", value)
        settle(page)
    expect(page).to_have_url(re.compile("set=b=0.2"))
    redrawn = drawn()
    page.reload()
    assert drawn() == redrawn


def test_a_late_answer_never_replaces_a_newer_one(page):
    page.goto("/explore?model=ross")
    settle(page)
    held = []
    page.route("**/explore/analysis?*", lambda route: held.append(route), times=1)
    with page.expect_request("**/explore/analysis?*"):
        type_in(page, "b", "2")
    for value in ("2.5", "0.4"):
        type_in(page, "b", value)
    expect(page.locator("#run-command")).to_contain_text("b=0.4")
    expect(page.locator("#r0")).to_have_attribute("aria-busy", "true")
    page.evaluate("""() => { const r0 = document.getElementById("r0"); window.seen = [];
        new MutationObserver(() => seen.push(r0.querySelector("strong").textContent))
            .observe(r0, {childList: true}); }""")
    held[0].continue_()
    settle(page)
    assert page.evaluate("seen") == [f"{(7.5 * b) ** 0.5:.5g}" for b in (2, 0.4)]


def test_shares_keep_their_sum_and_impossible_values_leave_no_number_standing(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto("/explore?model=malaria-seasonal&scenario=fig4&set=p[1]=0.3")
    run = cp.simulate("malaria-seasonal", scenario="fig4", params={"p[1]": 0.3})
    expect(page.locator("[data-name='p[3]'] [data-number]")).to_have_value(f"{run.parameters['p'][2]:.6g}")
    expect(page.locator(".r0 strong")).to_have_text(
        shown_r0("malaria-seasonal", scenario="fig4", params={"p[1]": 0.3})
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    type_in(page, "p[1]", "1")
    expect(page.locator("#problem")).to_contain_text("negative")
    expect(page.locator(".r0")).to_have_count(0)
    expect(page.locator("#run-command")).to_be_hidden()
    page.click("#reset")
    expect(page.locator(".r0 strong")).to_have_text(shown_r0("malaria-seasonal", scenario="fig4"))
    expect(page.locator("#problem")).to_be_empty()


def test_a_model_of_ones_own_is_loaded_edited_and_corrected_at_the_line(page, tmp_path):
    text = HOST_VECTOR.replace('"host-vector"', '"<img src=x>"')
    (path := tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    page.goto("/explore?model=mine.toml&set=a=0.5")
    expect(page.locator("#problem")).to_contain_text("Load that file")
    page.set_input_files("#load", path)
    expect(page.locator(".r0 strong")).to_have_text(shown_r0(path, params={"a": 0.5}))

    line = text[: text.index("* Iv")].count("\n") + 1
    page.fill("#text", text.replace("* Iv", "* Ivv", 1))
    page.click("#apply")
    expect(page.locator("#text-problem")).to_contain_text(
        re.compile(f'mine.toml, line {line},.*"Iv"', re.DOTALL)
    )
    expect(page.locator("#gutter .wrong")).to_have_text(str(line))

    path.write_text(text.replace("* Iv", "* 4 * Iv", 1), encoding="utf-8")
    page.fill("#text", path.read_text(encoding="utf-8"))
    page.click("#apply")
    expect(page.locator(".r0 strong")).to_have_text(shown_r0(path))
    expect(page.locator("#text-problem")).to_be_empty()
    page.click("#tab-diagram")
    expect(page.locator("#picture svg")).to_contain_text("<img src=x>")
    assert page.locator("main img").count() == 0


@pytest.mark.parametrize(
    ("query", "problem"), [("model=ros", '"ross"'), ("set=b=lots", "b=lots"), ("until=1e9", "Shorten")]
)
def test_a_bad_address_is_explained_and_the_page_still_works(page, query, problem):
    page.goto(f"/explore?{query}")
    expect(page.locator("#problem")).to_contain_text(problem)
    page.select_option("#model", "ross")
    settle(page)
    expect(page.locator("#problem")).to_be_empty()


def test_each_claim_stands_beside_its_computation_and_links_into_the_explorer(page):
    page.goto("/papers")
    expect(page.locator(".claims")).to_have_count(5)
    claims = cp.reproduce("ross").claims
    assert page.locator("#ross .badge").all_inner_texts() == [claim["verdict"] for claim in claims]
    page.click("#ross summary")
    expect(page.locator("#ross figure svg")).to_have_count(2)
    expect(page.locator("tr", has_text="Below the threshold, the origin").locator("a")).to_have_text(
        "extinction"
    )
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360

    row = page.locator("tr", has_text="Figures 4 and 5: with 20%")
    computed = row.locator("[data-label=Computed]").inner_text().split()[0]
    row.locator("a").click()
    expect(page.locator("#scenario")).to_have_value("fig4")
    expect(page.locator(".r0 strong")).to_have_text(computed)
