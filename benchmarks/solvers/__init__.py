"""Each library's way to solve a workload, in a module that imports no other contender.

A module has `single(workload, method)` and `ensemble(workload, method)`, which give a `Solver`.
"""
