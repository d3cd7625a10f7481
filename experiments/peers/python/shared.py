"""Timing, and writing a table."""

import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

PEERS = Path(__file__).parents[1]
ROOT = PEERS.parents[1]


def use_one_core() -> None:
    """Call it before any library starts its threads."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def seconds(job: Callable[[], object], runs: int = 3) -> float:
    """The least of so many runs."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def interval_scores(intervals: Any, outcomes: Any) -> list[float]:
    """The mean interval score and the coverage of 90% intervals."""
    lower, upper = np.transpose(intervals)
    miss = np.maximum(0, np.maximum(lower - outcomes, outcomes - upper))
    return [float(np.mean(upper - lower + 20 * miss)), float(np.mean(miss == 0))]


def publish(name: str, caption: str, lines: Sequence[Sequence[object]]) -> None:
    """Prints a table whose first line is its head, and writes it beside the others."""
    rows = ["| " + " | ".join(map(str, line)) + " |" for line in lines]
    text = "\n".join([caption, "", rows[0], "|:--|" + "--:|" * (len(lines[0]) - 1), *rows[1:], ""])
    print(text)
    draft = PEERS / f"{name}.md.new"
    draft.write_text(text)
    draft.replace(PEERS / f"{name}.md")
