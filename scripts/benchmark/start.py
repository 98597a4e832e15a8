"""Installs the harness's own environment and continues inside it."""

import os
import sys

from benchmark import environments, options
from benchmark.failure import Failure

if __name__ == "__main__":
    try:
        python = environments.python_for("harness", options.parse().cache)
    except Failure as failure:
        sys.exit(str(failure))
    os.execv(python, [str(python), "-m", "benchmark.main", *sys.argv[1:]])
