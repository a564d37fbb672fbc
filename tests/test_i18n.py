import ast
from datetime import date
from string import Formatter

import jinja2
import pytest
from support import ROOT

import carapana as cp
from carapana.i18n import day, language, percent, portuguese, speaking


def messages_in_source():
    for path in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr":
                assert isinstance(node.args[0], ast.Constant), f"{path}:{node.lineno} hides its message"
                yield node.args[0].value
    for path in (ROOT / "src").rglob("*.html"):
        for call in jinja2.Environment().parse(path.read_text(encoding="utf-8")).find_all(jinja2.nodes.Call):
            if getattr(call.node, "name", "") == "tr":
                yield call.args[0].as_const()


def placeholders(message):
    return {name for _, name, _, _ in Formatter().parse(message) if name is not None}


def test_the_catalogue_has_every_message_and_no_other():
    assert set(messages_in_source()) == set(portuguese())


def test_translations_keep_their_placeholders():
    assert [key for key, text in portuguese().items() if placeholders(key) != placeholders(text)] == []


def test_numbers_dates_and_errors_follow_the_language():
    with speaking("pt"):
        assert (percent(0.3148), day(date(2022, 2, 13))) == ("31,5%", "13 fev. 2022")
        with pytest.raises(cp.CarapanaError, match='Você quis dizer "ross"'):
            cp.load_model("ros")
    assert (percent(0.3148), day(date(2022, 2, 13))) == ("31.5%", "13 Feb 2022")


def test_the_system_language_is_the_default(monkeypatch):
    monkeypatch.delenv("CARAPANA_LANG")
    monkeypatch.setenv("LC_ALL", "pt_BR.UTF-8")
    assert language() == "pt"
