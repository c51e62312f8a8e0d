"""Measurements that need a fresh process: the first call, peak memory and growth.

This module imports nothing heavy, so that a peer's process holds only that peer.
"""

import importlib
import json
import os
import statistics
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

GROWTH_HORIZONS = [0, 12, 24]


def in_fresh_process(probe, *arguments, python=sys.executable, **environment):
    """Call a module's function in a new process; return its output and the peak in MB."""
    request = json.dumps([probe.__module__, probe.__name__, *arguments])
    done = subprocess.run(
        [python, "-m", "benchmarks.probes", request],
        cwd=Path(__file__).parents[1],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])


def timed(function, *arguments, **options):
    start = time.perf_counter()
    output = function(*arguments, **options)
    return time.perf_counter() - start, output


def typical(function, *arguments, seconds=2.0, least=3):
    """Return the median time of as many calls as fill `seconds`, and the output."""
    times = []
    while len(times) < least or sum(times) < seconds:
        took, output = timed(function, *arguments)
        times.append(took)
    return statistics.median(times), output


def allocated(function):
    """Return the most MB that a call holds at once, beyond what was there before."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def first_lasso():
    import numpy as np

    from lpiv import Lasso

    controls = np.random.default_rng(0).standard_normal((30, 5))
    return timed(Lasso().fit, controls, controls.sum(axis=1))[0]


def growth(name, n_dates, n_series):
    """Return the seconds of a fit to simulated data."""
    from benchmarks.workloads import fit, simulated_data

    fit(name, *simulated_data(200, 5), [0])  # load the libraries and the compiled code
    return typical(fit, name, *simulated_data(n_dates, n_series), GROWTH_HORIZONS, least=1)[0]


def _peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the parent's memory too
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # bytes on macOS


if __name__ == "__main__":
    module, probe, *arguments = json.loads(sys.argv[1])
    output = getattr(importlib.import_module(module), probe)(*arguments)
    print(json.dumps([output, _peak_megabytes()]))
