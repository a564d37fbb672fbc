"""diffrax as its FAQ advises: 64 bits, one `jit` around everything, `vmap`, and no run-time checks."""

import os
from collections.abc import Callable
from typing import Any

os.environ["EQX_ON_ERROR"] = "nan"

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from equations import ATOL_PER_RTOL, Floats, Solver, Workload

jax.config.update("jax_enable_x64", True)


def _member(workload: Workload, method: str, pack: Callable[[list[Any]], Any]) -> Callable[[Any, Any], Any]:
    """`pack` makes the state: one array is quicker for a single solve, and a list of scalars under `vmap`."""
    term = diffrax.ODETerm(lambda t, y, args: pack(workload.rates(t, list(y), args[0], args[1], jnp.cos)))

    def solve(value: Any, rtol: Any) -> Any:
        def integrate(state: Any, end: float, week: Any, saveat: Any) -> Any:
            return diffrax.diffeqsolve(
                term,
                getattr(diffrax, method)(),
                0.0,
                end,
                None,
                state,
                (value, list(week)),
                saveat=saveat,
                stepsize_controller=diffrax.PIDController(rtol, rtol * ATOL_PER_RTOL),
                adjoint=diffrax.ForwardMode(),  # a plain loop, with no checkpoints for gradients
                max_steps=None,
                throw=False,
            ).ys

        def one_week(state: Any, week: Any) -> tuple[Any, Any]:
            ends = integrate(state, workload.times[1], week, diffrax.SaveAt(t1=True))
            state = jax.tree.map(lambda y: y[0], ends)
            return state, jnp.asarray(state)

        start = pack([jnp.float64(y) for y in workload.start(value)])
        if not workload.weeks.size:
            path = integrate(start, workload.times[-1], (), diffrax.SaveAt(ts=workload.times))
            return jnp.column_stack(jax.tree.leaves(path))
        return jnp.vstack([jnp.asarray(start), jax.lax.scan(one_week, start, workload.weeks)[1]])

    return solve


def single(workload: Workload, method: str) -> Solver:
    solve = jax.jit(_member(workload, method, jnp.stack))
    return lambda values, rtol: np.array([solve(value, rtol) for value in values.tolist()])


def ensemble(workload: Workload, method: str) -> Solver:
    solve = jax.jit(jax.vmap(_member(workload, method, list), in_axes=(0, None)))

    def solve_all(values: Floats, rtol: float) -> Floats:
        return np.asarray(solve(values, rtol))

    return solve_all
