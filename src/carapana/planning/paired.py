"""A treated and an untreated copy of a model as one system, so that both take the same steps."""

from collections.abc import Mapping
from dataclasses import dataclass

from carapana.engine.setup import Setup
from carapana.engine.system import System
from carapana.model.schema import Action
from carapana.model.tape import Input, Node, Tape

# What the system integrates.
TREATED, UNTREATED, RATIO, TREATED_CASES, UNTREATED_CASES = range(5)


@dataclass(frozen=True)
class Paired:
    """The treated states, then the untreated.

    Windows feed these slots: each action's level as its round starts; the time of that start, for its decay;
    `following`, outside which nothing moves or is counted; and `opened`, without which held states stay put.
    """

    system: System
    level: Mapping[str, int]
    began: Mapping[str, int]
    following: int
    opened: int


def paired_system(setup: Setup, actions: Mapping[str, Action]) -> Paired:
    file, equations, tape = setup.definition.file, setup.values.equations, Tape()
    assert file.plan
    apply, count, declared = tape.apply, len(file.states), list(file.actions)
    level = {name: declared.index(name) for name in actions}
    began = {name: len(declared) + slot for name, slot in level.items()}
    following, opened = 2 * len(declared), 2 * len(declared) + 1

    def with_control(node: Node, args: list[int]) -> int:
        if node.kind is not Input.ACTION:
            return tape.copy(node, args)
        name = declared[node.slot]
        if name not in actions:
            return tape.number(0)
        if not actions[name].decay:
            return tape.add(node)
        age = apply("sub", tape.input(Input.TIME), tape.input(Input.ACTION, began[name]))
        return apply(
            "mul", tape.add(node), apply("exp", apply("mul", tape.number(-actions[name].decay), age))
        )

    def without_control(node: Node, args: list[int]) -> int:
        if node.kind is Input.ACTION:
            return tape.number(0)
        return (
            tape.input(Input.STATE, count + node.slot) if node.kind is Input.STATE else tape.copy(node, args)
        )

    counted = [equations.quantity(name) for name in (file.plan.target, file.plan.cases) if name]
    treated, untreated = (
        equations.tape.fold([*equations.derivatives, *counted], visit)
        for visit in (with_control, without_control)
    )
    is_present = apply("gt", untreated[count], tape.number(0))
    ratio = apply("where", is_present, apply("div", treated[count], untreated[count]), tape.number(1))
    integrands = [treated[count], untreated[count], ratio, *treated[count + 1 :], *untreated[count + 1 :]]

    follow = tape.input(Input.ACTION, following)
    gates = [
        apply("mul", follow, tape.input(Input.ACTION, opened)) if state in file.held else follow
        for state in file.states
    ]
    derivatives = [
        apply("mul", gate, rate)
        for rates in (treated, untreated)
        for gate, rate in zip(gates, rates, strict=False)
    ]
    system = setup.system_on(
        tape, derivatives, [apply("mul", follow, rate) for rate in integrands], action_count=opened + 1
    )
    return Paired(system, level, began, following, opened)
