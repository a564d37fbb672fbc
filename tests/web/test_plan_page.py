import json
import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

import carapana as cp


def test_a_raw_inmet_file_leads_to_the_report_that_its_command_gives(
    page, inmet, downloaded, rerun, tmp_path
):
    page.goto("/?lang=pt")
    page.locator(".door").first.click()
    page.set_input_files("#files-weather", inmet)
    expect(page.locator("#data")).to_contain_text("rain_mm: 52 de 52 semanas, de 0 a 179, 1105,4 ao todo")
    expect(page.locator("#data svg")).to_contain_text("A538 CURVELO")

    page.uncheck("[data-action=control]")
    page.check("[data-action=larvicide]")
    page.fill(".action:has(:checked) [name=coverage]", "72,5")
    page.fill(".action:has(:checked) [name=cost]", "25000")
    page.fill("[name=town]", "<b>Curvelo</b>")
    page.click("#limits summary")
    page.fill("#limits [name=year]", "2030")
    for week in (1, 2, 9):
        page.check(f"[data-barred='{week}']")
    page.fill("[name=budget]", "50.000")  # fifty thousand, to a Brazilian
    assert "milhar" in page.evaluate("document.querySelector('[name=budget]').validationMessage")
    page.fill("[name=budget]", "50000")
    page.keyboard.press("Enter")

    expect(page.locator(".month .round")).to_have_count(2)
    line = page.inner_text("#result .command code")
    assert "--budget 50000" in line
    assert "larvicide:coverage=0.725,cost=25000 --barred 1-2,9" in line
    plan = json.loads(rerun(line, "--json", "--schedule-csv", "schedule.csv"))
    assert page.inner_text(".big") == f"{plan['benefit']:.1%}".replace(".", ",")
    assert page.locator(".month .round b").all_inner_texts() == [str(one["week"]) for one in plan["schedule"]]
    assert downloaded("Cronograma (CSV)") == (tmp_path / "schedule.csv").read_bytes()
    assert downloaded("Cronograma (para a agenda)").count(b"BEGIN:VEVENT") == 2
    ours, its = (
        downloaded("Baixar o relatório").decode(),
        (tmp_path / "report.html").read_text(encoding="utf-8"),
    )
    assert ours.partition("<pre>")[0] == its.partition("<pre>")[0]
    assert "&lt;b&gt;Curvelo" in ours

    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.fill("[name=budget]", "75000")
    expect(page.locator("#outdated")).to_be_visible()
    page.click("[data-remove]")
    expect(page.locator(".recommendation")).to_have_count(0)


def test_a_bad_file_is_named_as_text_and_a_question_is_settled_on_the_page(page):
    def drop(name, content):
        files = page.evaluate_handle(
            "([name, text]) => { const sent = new DataTransfer();"
            " sent.items.add(new File([text], name)); return sent; }",
            [name, content],
        )
        page.dispatch_event("[data-role=weather]", "drop", {"dataTransfer": files})

    page.goto("/plan")
    drop("<img src=x onerror=alert(1)>&amp;.csv", "Dear colleague,\nhere are the <b>minutes</b>.\n")
    expect(page.locator("#data .problem")).to_contain_text("_img src=x onerror=alert(1)_&amp;.csv: ")
    expect(page.locator("#planning")).to_have_count(0)
    page.click("[data-remove]")

    towns = {"Curvelo": 1, "<img src=x>": 3}
    days = pd.date_range("2022-01-02", periods=14)
    drop(
        "chuva.csv",
        "municipio,data,chuva\n"
        + "".join(f"{name},{day:%F},{mm}\n" for name, mm in towns.items() for day in days),
    )
    page.select_option("#answer", "<img src=x>")
    page.click("#question button")
    expect(page.locator("#data")).to_contain_text("42 in all")
    expect(page.locator("#data .command")).to_contain_text("carapana data chuva.csv --place '<img src=x>'")
    assert page.locator("main img").count() == 0

    page.click("#start-plan")
    expect(page.locator("#result .problem")).to_contain_text("chuva.csv")


def test_a_fit_shows_progress_can_be_cancelled_and_leaves_the_sliders_free(page):
    page.goto("/plan")
    page.click("#example-porto-alegre")
    page.click("#fitting summary")
    page.fill("[name=steps]", "50000")
    page.click("#start-fit")
    expect(page.locator("#job-progress")).to_have_attribute("value", re.compile(r"0\.0*[1-9]"))

    page.click("nav >> text=Explore a model")
    page.fill("[data-name=b] [data-number]", "2")
    page.keyboard.press("Enter")
    expect(page.locator("#run-command")).to_contain_text("--set b=2")

    page.click("nav >> text=Plan for my town")
    page.click("#cancel")
    expect(page.locator("#start-fit")).to_be_visible()
    expect(page.locator("#actions")).to_have_text("Fit the model first.")


def test_a_fitted_plan_is_the_one_that_its_command_gives(page, inmet, downloaded, rerun, tmp_path):
    run = cp.simulate("aedes-rain", example="curvelo").table[:-1]
    caught = np.random.default_rng(0).poisson(20 * run["F2"])
    pd.DataFrame({"week_start": run["date"], "caught": caught}).to_csv(tmp_path / "traps.csv", index=False)
    page.goto("/plan")
    page.set_input_files("#files-weather", inmet)
    page.set_input_files("#files-observed", tmp_path / "traps.csv")
    expect(page.locator("#model")).to_have_value("aedes-climate")
    page.select_option("#model", "aedes-rain")
    expect(page.locator("#model [selected]")).to_have_attribute("value", "aedes-rain")
    page.click("#fitting summary")
    page.fill("[name=steps]", "20")
    page.click("#start-fit")
    expect(page.locator(".verdict")).to_contain_text("NOT converged")
    page.click("#start-plan")

    line = page.inner_text("#result .command code").replace("--report report.html", "--save-fit fit.json")
    plan = json.loads(rerun(line, "--json"))
    assert page.inner_text(".big") == f"{plan['benefit']:.1%}"
    assert downloaded("Fit (JSON)") == (tmp_path / "fit.json").read_bytes()
    page.click("#language")
    expect(page.locator(".verdict")).to_contain_text("NÃO")


def test_a_fit_to_cases_takes_the_towns_population(page, inmet, downloaded, tmp_path):
    weeks = pd.date_range("2022-01-02", periods=12, freq="7D")
    pd.DataFrame({"week_start": weeks, "cases": range(5, 65, 5)}).to_csv(tmp_path / "cases.csv", index=False)
    page.goto("/plan")
    page.set_input_files("#files-weather", inmet)
    page.set_input_files("#files-observed", tmp_path / "cases.csv")
    page.fill("[name=population]", "80000")
    page.click("#fitting summary")
    page.fill("[name=steps]", "20")
    page.click("#start-fit")
    expect(page.locator("#fit .command")).to_contain_text("--set population=80000")
    stored = json.loads(downloaded("Download the fit"))
    assert stored["params"] == {"population": 80000}
    assert "population" not in stored["estimates"]
