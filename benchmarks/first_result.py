"""What a new process does to get one solution: import a library, build the model and solve.

python first_result.py MODULE METHOD WORKLOAD RTOL FOLDER, where the folder holds rain.npy and gets path.npy
"""

import sys
from importlib import import_module
from pathlib import Path

import numpy as np
from equations import workloads_on

if __name__ == "__main__":
    module, method, name, rtol, folder = sys.argv[1:]
    [workload] = (one for one in workloads_on(np.load(Path(folder, "rain.npy"))) if one.name == name)
    solver = import_module(f"solvers.{module}").single(workload, method)
    np.save(Path(folder, "path.npy"), solver(workload.values(1), float(rtol)))
