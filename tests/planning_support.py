"""A model whose plans have closed forms, and the planner's parts on their own."""

from support import toy

from carapana.engine.setup import set_up
from carapana.planning.planner import prepare
from carapana.planning.request import read_request
from carapana.planning.scoring import Scorer


def linear(action, unit="day", days=1, other="{ strength = 0, duration = 1 }"):
    """Settles at 10. A gap of g closes at 0.1 a day, so it costs 10 g mosquito-days of a year's 3640."""
    extra = f'[weather]\nrain = "rain_mm"\n[plan]\ntarget = "y"\n[actions]\nact = {action}\nother = {other}'
    flows = [(None, "y", f"{days} * (1 - act) * (1 - other)"), ("y", None, f"{days} * 0.1 * y")]
    return toy({"y": 1}, flows, extra=extra, time_unit=unit)


def scorer_for(model="aedes-rain", *, weather=None, example=None, scenario=None, **settings):
    setup = set_up(model, scenario, weather=weather, example=example)
    actions, seasons, calendar, rules, _ = prepare(setup, read_request(None, settings))
    return Scorer(setup, actions, seasons, calendar, None, lambda _: None), rules
