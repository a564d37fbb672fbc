"""libroadrunner: the model is loaded once as SBML rate rules, then set and run for each member."""

from collections.abc import Callable

import numpy as np
import roadrunner
from equations import ATOL_PER_RTOL, Floats, Solver, Workload

_TIME = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'


def _operator(name: str, *, reflected: bool = False) -> Callable[["_MathML", object], "_MathML"]:
    return lambda left, right: _apply(name, right, left) if reflected else _apply(name, left, right)


class _MathML(str):
    """Arithmetic on it writes the formula."""

    __add__, __radd__ = _operator("plus"), _operator("plus", reflected=True)
    __sub__, __rsub__ = _operator("minus"), _operator("minus", reflected=True)
    __mul__, __rmul__ = _operator("times"), _operator("times", reflected=True)
    __truediv__ = _operator("divide")


def _apply(name: str, *args: object) -> _MathML:
    terms = (arg if isinstance(arg, _MathML) else f"<cn>{arg!r}</cn>" for arg in args)
    return _MathML(f"<apply><{name}/>{''.join(terms)}</apply>")


def _sbml(workload: Workload, states: list[str], constants: list[str]) -> str:
    y, (value, *week) = ([_MathML(f"<ci>{name}</ci>") for name in names] for names in (states, constants))
    rates = workload.rates(_MathML(_TIME), y, value, week, lambda angle: _apply("cos", angle))
    parameters = (f'<parameter id="{name}" value="1" constant="false"/>' for name in states + constants)
    rules = (
        f'<rateRule variable="{name}"><math xmlns="http://www.w3.org/1998/Math/MathML">{rate}</math></rateRule>'
        for name, rate in zip(states, rates, strict=True)
    )
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>'
        f"<listOfParameters>{''.join(parameters)}</listOfParameters>"
        f"<listOfRules>{''.join(rules)}</listOfRules></model></sbml>"
    )


def single(workload: Workload, method: str) -> Solver:
    states = [f"y{i}" for i in range(workload.state_count)]
    constants = [f"k{i}" for i in range(1 + workload.weeks.shape[1])]
    runner = roadrunner.RoadRunner(_sbml(workload, states, constants))
    runner.timeCourseSelections = states
    runner.integrator.stiff = method == "BDF"
    model = runner.model
    slots = np.array([model.getGlobalParameterIds().index(name) for name in states + constants], np.int32)
    own, weekly = np.split(slots, [len(states) + 1])

    def solve(value: float) -> Floats:
        path = [np.array(workload.start(value))]
        model.setGlobalParameterValues(own, np.array([*path[0], value]))
        if not workload.weeks.size:
            return np.array(runner.simulate(0, workload.times[-1], len(workload.times)))
        for week in workload.weeks:
            model.setGlobalParameterValues(weekly, week)
            runner.oneStep(0, workload.times[1])
            path.append(model.getGlobalParameterValues(own[:-1]))
        return np.array(path)

    def solve_all(values: Floats, rtol: float) -> Floats:
        runner.integrator.relative_tolerance = rtol
        runner.integrator.absolute_tolerance = rtol * ATOL_PER_RTOL
        return np.array([solve(value) for value in values.tolist()])

    return solve_all


ensemble = single
