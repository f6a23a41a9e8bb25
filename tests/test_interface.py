"""The released interface. Programs rely on every line here: add to it, never change it."""

import inspect
import re
from functools import reduce
from pathlib import Path

import pytest

import fastdiv as fd
from fastdiv.cli import main

SOLVING = (
    "method='auto', mode='flip', time_limit=None, seed=0, threads=None, progress=False, "
    "iterations=None, backend=None"
)
LIMITS = "quota=None, by=None, include=None, exclude=None"
READ = (
    "nodes=None, exposure=None, sides=None, cost=None, weight='weight', "
    "duplicates='max', format=None, missing='error', rescale=None, source=None, target=None, "
    "node_id=None, delimiter=None, decimal=None, encoding=None, header=None, network=None, "
    "acceptance=None, max_shift=None, na_values=None, attributes=None, feed=None"
)
SIGNATURES = {
    "Network": "graph, exposure, *, cost=None, weight='weight', sides=None, duplicates='max', "
    "acceptance=None, max_shift=None, attributes=None, feed=None",
    "Network.from_edges": "source, target, exposure, *, weight=None, cost=None, sides=None, "
    "duplicates='max', acceptance=None, max_shift=None, attributes=None, feed=None",
    "Network.replace": "self, *, exposure=None, cost=None, acceptance=None, max_shift=None, "
    "attributes=None, sides=None",
    "Network.measures": "self",
    "Result.measures": "self",
    "Result.by_group": "self, by=None",
    "Result.transitions": "self",
    "Result.to_html": "self, path",
    "Network.to_scipy": "self",
    "Network.largest_component": "self",
    "Network.save": "self, path",
    "Result.explain": "self",
    "Result.to_dict": "self",
    "Network.to_networkx": "self",
    "Result.to_frame": "self",
    "Result.to_networkx": "self",
    "evaluate": "net, nodes, *, mode='flip', executor=None",
    "cheapest": f"net, diversity, *, {SOLVING}, executor=None, gap=None, {LIMITS}, start=None, "
    "to=None",
    "plot.mixing": "result, *, ax=None",
    "load": "path, *, storage_options=None",
    "PartitionedNetwork.to_network": "self",
    "read": f"path, *, {READ}",
    "partition": f"edges, into, *, {READ}, executor=None, threads=None, progress=False, "
    "part_size=None, storage_options=None",
    "diversity": "net, exposure=None, *, executor=None",
    "solve": f"net, budget, *, {SOLVING}, executor=None, gap=None, {LIMITS}, start=None, to=None",
    "sweep": f"net, budgets, *, executor=None, {SOLVING}, gap=None, {LIMITS}, start=None, to=None",
    "upper_bound": f"net, budget, *, method='auto', mode='flip', {LIMITS}, executor=None, to=None",
    "datasets.load": "name",
    "datasets.synthetic": "name='twitter', *, n_nodes=None, n_edges=None, n_positive=None, "
    "n_across=None, seed=0",
    "plot.network": "subject, *, ax=None, positions=None",
    "plot.before_after": "result, *, ax=None, positions=None",
    "plot.budget_curve": "results, *, ax=None",
    "plot.convergence": "result, *, ax=None",
}
READING = (
    "help json nodes exposure sides rescale missing cost weight unweighted duplicates format "
    "source target node-id delimiter decimal encoding header no-header network "
    "acceptance max-shift na-values strict attributes feed"
)
RUNNING = "method mode time-limit seed threads iterations backend output plot gap verbose scheduler"
LIMITING = "quota by include include-from exclude exclude-from to"
FLAGS = {
    "solve": f"{READING} {RUNNING} budget {LIMITING} start start-from",
    "sweep": f"{READING} {RUNNING} budgets {LIMITING} start start-from",
    "bound": f"{READING} method mode budget verbose scheduler {LIMITING}",
    "evaluate": f"{READING} mode output plot select select-from verbose scheduler",
    "partition": f"{READING} threads part-size scheduler",
    "compile": "help",
    "info": READING,
    "convert": READING,
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    signature = inspect.signature(reduce(getattr, name.split("."), fd))
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    assert str(inspect.Signature(bare)) == f"({SIGNATURES[name]})"


def test_names(karate):
    result = fd.solve(karate, 1, method="s-greedy")
    fields = (
        "budget cost cut diversity exposure gap history indices initial_diversity method mode "
        "optimal seconds selected upper_bound across initial_across cost_bound stages "
        "interrupted seed"
    )
    page = (Path(__file__).parent.parent / "docs/api.md").read_text()
    for names, expected in [
        (
            fd.__all__,
            "InputError Network Result SolverError datasets diversity load read solve sweep "
            "upper_bound cheapest evaluate partition PartitionedNetwork",
        ),
        (fd.datasets.__all__, "load synthetic"),
        (fd.plot.__all__, "before_after budget_curve convergence mixing network"),
        (
            dir(karate),
            "cost exposure from_edges largest_component n_edges n_nodes nodes save to_scipy "
            "acceptance max_shift to_networkx attributes replace measures sides feed",
        ),
        (
            dir(result),
            f"{fields} explain to_dict to_frame to_networkx measures by_group to_html transitions",
        ),
        (result.to_dict(), f"{fields} version sides feed"),
    ]:
        assert {name for name in names if name[0] != "_"} == set(expected.split())
        assert all(name in page for name in expected.split())
    assert issubclass(fd.InputError, ValueError)
    assert issubclass(fd.SolverError, RuntimeError)


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(re.findall(r"--([a-z-]+)", capsys.readouterr().out)) == set(FLAGS[command].split())
