"""A real server, a client for it, and a browser that fails its test on any error or outside request."""

import os
import shlex
import shutil
import uuid

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from support import ROOT

PATIENCE = 120  # seconds; generous, since a cold cache on a busy machine is no fault
BROWSERS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "C:/Program Files/Google/Chrome/Application/chrome.exe",
)


@pytest.fixture(scope="session")
def server(start_server):
    with start_server() as running:
        yield running


@pytest.fixture
def client(server):
    return server[1]


@pytest.fixture
def town(client):
    """The address of a new town, whose job ends with the test."""
    yield (address := f"/api/towns/{uuid.uuid4()}")
    client.delete(f"{address}/job")


@pytest.fixture(scope="package")
def browser(server):
    if not (program := next(filter(None, map(shutil.which, BROWSERS)), None)):
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("neither Chromium nor Chrome is installed")
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as driver:
        # Emulating a graphics card, or turning a spinner, would only slow the tests.
        chromium = driver.chromium.launch(executable_path=program, args=["--disable-gpu"])
        context = chromium.new_context(base_url=str(server[1].base_url), reduced_motion="reduce")
        context.set_default_timeout(1000 * PATIENCE)
        yield context


@pytest.fixture
def page(browser, client):
    origin, faults = str(client.base_url.join("/")), []
    with browser.new_page() as tab:
        tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
        tab.on("pageerror", faults.append)
        tab.on(
            "request",
            lambda sent: sent.url.removeprefix("blob:").startswith(origin) or faults.append(sent.url),
        )
        yield tab
    assert faults == []


@pytest.fixture
def downloaded(page):
    def after_clicking(text):
        with page.expect_download() as download:
            page.get_by_text(text, exact=True).click()
        return download.value.path().read_bytes()

    return after_clicking


@pytest.fixture
def rerun(cli):
    """Runs a command as a page shows it, and gives what it printed."""

    def run(line, *more):
        result = cli(*shlex.split(line)[1:], *more)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    return run


@pytest.fixture
def inmet(tmp_path):
    """Curvelo's weeks of 2022, spread over hours and laid out as INMET's portal gives them."""
    weeks = pd.read_csv(ROOT / "src/carapana/library/examples/curvelo_weather_2022.csv")
    hours = pd.date_range("2022-01-02 04:00", periods=168 * len(weeks), freq="h")  # UTC, closing the hour
    rain = np.outer(weeks["rain_mm"], np.arange(168) == 80).ravel()
    lines = [
        "REGIAO:;SE\nUF:;MG\nESTACAO:;CURVELO\nCODIGO (WMO):;A538\nLATITUDE:;-18,747711",
        "LONGITUDE:;-44,453785\nALTITUDE:;669,48\nDATA DE FUNDACAO:;18/12/06",
        "Data;Hora UTC;PRECIPITAÇÃO TOTAL, HORÁRIO (mm);RADIACAO GLOBAL (Kj/m²);"
        "TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);",
        *(
            f"{hour:%Y/%m/%d;%H%M} UTC;{wet:g};;{warm:.1f};".replace(".", ",").replace(";0,", ";,")
            for hour, wet, warm in zip(hours, rain, weeks["temp_c"].repeat(168), strict=True)
        ),
    ]
    path = tmp_path / "INMET_SE_MG_A538_CURVELO_01-01-2022_A_31-12-2022.CSV"
    path.write_text("\n".join(lines), encoding="latin-1")
    return path
