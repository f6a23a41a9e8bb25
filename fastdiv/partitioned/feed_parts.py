"""Scale merged parts for feeds. This takes a second round, since it needs every reader's total."""

from functools import partial

import numpy as np

from fastdiv.graph import feeds
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats
from fastdiv.partitioned import part_file
from fastdiv.partitioned.manifest import Part
from fastdiv.partitioned.runner import Runner
from fastdiv.partitioned.shuffle import Plan, Written, write_rows


def _scale(plan: Plan, scales: Floats, numbered: tuple[int, Part]) -> tuple[Written, Written]:
    (number, part), tagged = numbered, feeds.is_one_way(plan.feed)
    merged = csr.seal(*part_file.read_part(plan.scratch.folder, part, scales.size << tagged))
    ties, own = feeds.counted(merged, tagged).scaled(part.first, scales)
    return (
        write_rows(plan.folder, f"part-{number:05}.bin", part.first, ties),
        write_rows(plan.folder, f"feeds-{number:05}.bin", part.first, own),
    )


def write_scaled(
    merged: list[Written], plan: Plan, runner: Runner
) -> tuple[list[Written], list[Written]]:
    """Turn the parts in the scratch folder into those of the network and those of its feeds."""
    scales = feeds.scales_of(np.concatenate([each.strength for each in merged]))
    parts = list(enumerate(each.part for each in merged))
    merged.clear()
    found = list(runner.map(partial(_scale, plan, scales), parts, "scaling"))
    return [ties for ties, _ in found], [own for _, own in found]
