import http.client
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from support import ROOT, model_text

import carapana as cp
from carapana.library import built_in_names
from carapana.web.asking import plain_name
from carapana.web.explorer import PARTS

MODEL_FILE = str(ROOT / "examples" / "host-vector.toml")
RAIN = b"date,rain_mm\n" + b"".join(b"2022-01-%02d,1\n" % day for day in range(2, 16))


def upload(client, town, name, content=RAIN, role="weather"):
    return client.put(f"{town}/files/{role}", params={"name": name}, content=content).json()


def test_thirty_clients_at_once_each_get_their_own_answer_in_their_own_language(client):
    def move(number):
        b, lang = 0.5 + number / 16, ("en", "pt")[number % 2]
        asked = {"json": {"model": "ross", "params": {"b": b}}, "params": {"lang": lang}}
        return (
            b,
            lang,
            *(client.post(f"/api/explore/{part}", **asked).json() for part in ("curves", "analysis")),
        )

    with ThreadPoolExecutor(30) as clients:
        answers = list(clients.map(move, range(30)))
    for b, lang, curves, analysis in answers:
        np.testing.assert_array_equal(curves["curves"], cp.simulate("ross", params={"b": b}).values.T)
        assert analysis["r0"] == f"R0 = {(7.5 * b) ** 0.5:.5g}".replace(".", "," if lang == "pt" else ".")


@pytest.mark.parametrize("model", built_in_names())
def test_every_model_has_a_slider_for_each_number_and_a_command_for_its_curves(
    client, rerun, tmp_path, model
):
    asked = {"model": model, "until": 70}
    controls, curves, table, equations = (
        client.post(f"/api/explore/{part}", json=asked).json()
        for part in ("controls", "curves", "table", "equations")
    )
    assert controls["sliders"].count('type="range"') == len(curves["values"]["params"])
    assert equations["html"].count('mathvariant="normal">d<') == 2 * len(controls["states"])
    rerun(curves["command"])
    assert (tmp_path / "run.csv").read_text() == table["csv"]


def test_the_barest_model_is_run_and_what_it_lacks_is_said(client):
    asked = {"model": "decay.toml", "text": model_text({"x": 1}, [("x", None, "k * x")], {"k": 0.01})}
    answers = {part: client.post(f"/api/explore/{part}", json=asked).json() for part in PARTS}
    assert [part for part in PARTS if "error" in answers[part]] == ["phase"]
    assert "two different states" in answers["phase"]["error"]
    assert "no [r0] section" in answers["analysis"]["headline"]
    assert 'min="0" max="0.02"' in answers["controls"]["sliders"]
    assert answers["curves"]["curves"][0][-1] == pytest.approx(np.exp(-3.65))
    assert answers["curves"]["command"] == "carapana run decay.toml --until 365 --out run.csv"


def test_it_listens_on_loopback_only(server):
    sockets = psutil.Process(server[0].pid).net_connections()
    assert [one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN] == ["127.0.0.1"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.invalid"},
        {"Host": "localhost.example.invalid"},
        {"Origin": "http://example.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
    ids=str,
)
def test_foreign_hosts_and_origins_are_refused(client, town, headers):
    assert client.put(f"{town}/data", json={"example": "curvelo"}, headers=headers).status_code == 403
    assert client.get(town).json()["data"]["example"] is None


def test_no_request_names_a_file_on_the_server(client, town):
    assert "unknown model" in client.post("/api/explore/controls", json={"model": MODEL_FILE}).json()["error"]
    assert "unknown model" in client.put(f"{town}/data", json={"model": MODEL_FILE}).json()["error"]
    assert "unknown example" in client.put(f"{town}/data", json={"example": MODEL_FILE}).json()["error"]
    assert (
        client.post("/api/explore/curves", json={"model": "ross", "weather": MODEL_FILE}).status_code == 422
    )
    assert client.post(f"{town}/plan", json={"plan_file": MODEL_FILE}).status_code == 422
    for path in (f"{town}/downloads/..%2Fapp.py", "/static/..%2Fapp.py"):
        assert client.get(path).status_code == 404


def test_an_upload_stays_in_its_folder_and_never_replaces_another(server, client, town):
    assert upload(client, town, "../../escaped.csv") == {}
    [stored] = server[2].rglob("escaped.csv")
    assert len(stored.relative_to(server[2]).parts) == 3  # the server's folder, then the town's
    assert "already here" in upload(client, town, "escaped.csv", b"date,cases\n", "observed")["error"]
    assert stored.read_bytes() == RAIN
    assert str(server[2]) not in client.get(town).text


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("São João.csv", "São João.csv"),
        ("C:\\x\\a.csv", "a.csv"),
        ("..", "_"),
        ("--out", "out"),
        ("NUL.csv", "_NUL.csv"),
        ("a\n\0.csv", "a__.csv"),
        ("é" * 200 + "x.csv", "é" * 87 + "x.csv"),
    ],
    ids=range(7),
)
def test_uploaded_names_are_made_plain(given, kept):
    assert plain_name(given) == kept


@pytest.mark.parametrize(("path", "size"), [("files/weather?name=a.csv", 150_000_001), ("data", 2_000_001)])
def test_too_large_a_request_is_refused_before_it_is_read(client, town, path, size):
    connection = http.client.HTTPConnection(client.base_url.host, client.base_url.port)
    connection.request("PUT", f"{town}/{path}", headers={"Content-Length": str(size)})
    assert connection.getresponse().status == 413
    connection.close()
    assert client.put(f"{town}/{path}", content=iter([b"of no stated size"])).status_code == 413


def test_a_busy_port_is_explained(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = cli("serve", "--port", port := taken.getsockname()[1], "--lang", "pt")
    assert result.exit_code == 2
    assert f"a porta {port} já está em uso" in result.stderr
    assert "--port" in result.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="these signals cannot be sent on Windows")
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP"])
def test_stopping_removes_uploads_and_workers_and_starting_removes_what_a_crash_left(
    start_server, town, tmp_path, name
):
    (tmp_path / "carapana-uploads-99999999-left" / "town").mkdir(parents=True)
    with start_server(tmp_path) as (process, client, _):
        upload(client, town, "rain.csv")
        assert len(list(tmp_path.rglob("rain.csv"))) == 1
        workers = [
            one for one in psutil.Process(process.pid).children() if "spawn_main" in " ".join(one.cmdline())
        ]
        process.send_signal(getattr(signal, name))
        assert process.wait() == 0
    assert list(tmp_path.glob("carapana-*")) == []
    assert workers
    assert not any(worker.is_running() for worker in workers)
