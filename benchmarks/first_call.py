"""`python -m benchmarks.first_call NAME [EARLIER]` times `pontryagin` on one problem, and prints JSON.

It is a program of its own so that no other library has warmed up the compiler.
"""

import json
import sys
import time
import warnings

from dualpkg import AccuracyWarning, pontryagin

from .control_problems import NAMED

REPEATS = 2

warnings.simplefilter("ignore", AccuracyWarning)  # the output says what did not converge
name, *earlier = sys.argv[1:]
for other in earlier:
    pontryagin(**NAMED[other]())

problem = NAMED[name]()
seconds = []
for _ in range(1 + REPEATS):
    started = time.perf_counter()
    solution = pontryagin(**problem)
    seconds.append(time.perf_counter() - started)
print(json.dumps([solution.cost, solution.converged, seconds[0], min(seconds[1:])]))
