"""Removes near-duplicate documents from training corpora, by running the neardup command.

    result = neardup.run("corpus/", "clean", threshold=0.9)  # files in, files out
    frame = neardup.deduplicate(frame, column="body")  # in memory

A flag of `neardup run` is a keyword, with underscores for its dashes.
"""

from neardup._command import NeardupError
from neardup._deduplicate import deduplicate
from neardup._run import NeardupWarning, Result, run

__all__ = ["NeardupError", "NeardupWarning", "Result", "deduplicate", "run"]
