"""How soon the web app's curves follow a slider, in Chromium. Exits 1 if a target is missed."""

import shutil
import statistics
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import httpx
from playwright.sync_api import Page, sync_playwright
from workloads import report

from carapana.library import built_in_names

MOVES, CLIENTS, TARGET = 21, 30, 100

# Each move is timed from its input event to the frame after the curves are redrawn. R0 and the equilibria
# are computed at the same time, as they are for a user.
DRAG = """async (moves) => {
  const [slider, curves] = [document.querySelector("[type=range]"), document.getElementById("curves")];
  const [start, times] = [slider.valueAsNumber, []];
  for (let i = 1; i <= moves; i++) {
    const began = performance.now();
    slider.value = start * (1 + 0.01 * i);
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    await new Promise((done) => new MutationObserver(done).observe(curves, { attributes: true }));
    await new Promise(requestAnimationFrame);
    times.push(performance.now() - began);
  }
  if (document.getElementById("problem").textContent) throw Error("the model was not solved");
  return times;
}"""


def drag(page: Page, model: str, label: str) -> bool:
    page.goto(f"/explore?model={model}")
    for part in ("curves", "r0"):
        page.wait_for_selector(f"#{part}[aria-busy=false]", timeout=120_000)
    times = page.evaluate(DRAG, MOVES)
    median = statistics.median(times)
    return report(label, f"{median:.0f} ms (slowest {max(times):.0f})", f"{TARGET} ms", median <= TARGET)


def classroom(server: httpx.Client) -> bool:
    def moves(client: int) -> list[float]:
        times = []
        for move in range(MOVES):
            began, asked = (
                time.perf_counter(),
                {"model": "malaria-seasonal", "params": {"a": 3 + client / 9 + move / 99}},
            )
            if "curves" in server.post("/api/explore/curves", json=asked).json():
                times.append(1000 * (time.perf_counter() - began))
        return times

    with ThreadPoolExecutor(CLIENTS) as clients:
        times = [one for each in clients.map(moves, range(CLIENTS)) for one in each]
    measured = f"{len(times)} answers, each in {statistics.median(times):.0f} ms"
    return report(f"{CLIENTS} clients without a pause", measured, "no error", len(times) == CLIENTS * MOVES)


def measure(page: Page, server: httpx.Client) -> Iterator[bool]:
    for model in built_in_names():
        yield drag(page, model, model)
    yield classroom(server)
    town = f"/api/towns/{uuid.uuid4()}"
    server.put(f"{town}/data", json={"example": "porto-alegre"})
    server.post(f"{town}/fit", json={})
    while (job := server.get(f"{town}/job").json())["running"] and not job["progress"]:
        time.sleep(0.2)
    yield drag(page, "malaria-seasonal", "malaria-seasonal, during a fit")
    if not server.get(f"{town}/job").json()["running"]:
        sys.exit("The fit ended before the slider did, so that time does not count.")


def main() -> bool:
    command = [sys.executable, "-m", "carapana", "serve", "--port", "0", "--no-browser", "--lang", "en"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            address = next(word for word in process.stdout.readline().split() if word.startswith("http"))
            with (
                sync_playwright() as driver,
                httpx.Client(base_url=address, timeout=120, trust_env=False) as server,
            ):
                browser = driver.chromium.launch(
                    executable_path=shutil.which("chromium"), args=["--disable-gpu"]
                )
                page = browser.new_page(base_url=address, viewport={"width": 1366, "height": 768})
                return all(list(measure(page, server)))
        finally:
            process.terminate()


if __name__ == "__main__":
    sys.exit(not main())
