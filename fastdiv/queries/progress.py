"""Show how a solve goes: progress bars on standard error, and a log of the stages."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fastdiv.engine.state import State
from fastdiv.report.summary import number
from fastdiv.result import StageReport

LOGGER = logging.getLogger("fastdiv")


def log(stage: StageReport) -> None:
    if LOGGER.isEnabledFor(logging.INFO):
        sizes = f"{stage.moves:,} moves, {stage.edges:,} edges"
        bound = "none" if stage.bound is None else number(stage.bound)
        values = f"value {number(stage.value)}, bound {bound}"
        LOGGER.info("%s: %s, %.3f s, %s", stage.name, sizes, stage.seconds, values)


@contextmanager
def progress_bar(
    state: State, objective: str, began: float, time_limit: float, shown: bool
) -> Iterator[Callable[[], None]]:
    """Yield a function that redraws the bar of one solve."""
    if not shown:
        yield lambda: None
        return
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    with tqdm(total=100, bar_format=layout, miniters=0) as bar:

        def redraw(done: float = 0.0) -> None:
            text, bound = f"{objective} {number(state.incumbent.value)}", state.bound
            if bound and bound < math.inf:
                text += f", gap {(bound - state.incumbent.value) / abs(bound):.3%}"
            if time_limit < math.inf:
                done = max(done, (time.perf_counter() - began) / time_limit)
            else:
                done = max(done, state.run.progress[0])
            bar.set_postfix_str(text, refresh=False)
            bar.update(min(int(100 * done), 100) - bar.n)

        yield redraw
        redraw(1.0)


@contextmanager
def budget_counter(total: int, shown: bool) -> Iterator[Callable[[int], object]]:
    """Yield a function that counts the finished budgets of a sweep."""
    if not shown:
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit="budget") as bar:
        yield bar.update
