"""CPU quotas and memory limits, on files laid out as the kernel's documentation describes."""

import os

import pytest

from fastdiv.runtime import cgroups, cores, memory


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Pretend to run on 64 cores, in the given control groups with the given files."""

    def enter(membership, files):
        for name, text in {"cgroup": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "_MOUNT", tmp_path)
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    cores._quotas.cache_clear()
    yield enter
    cores._quotas.cache_clear()


def quota(microseconds):
    return {"cpu/cpu.cfs_quota_us": microseconds, "cpu/cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {}, 64),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "1000 100000"}, 1),
        ("0::/", {"cpu.max": "12800000 100000"}, 64),
        ("0::/job/step", {"job/cpu.max": "200000 50000", "job/step/cpu.max": "800000 100000"}, 4),
        ("0::/job", {"other/cpu.max": "100000 100000"}, 64),
        ("3:cpuset:/\n2:cpu,cpuacct:/docker/on/the/host\n0::/", quota(200_000), 2),
        ("2:cpu,cpuacct:/", quota(-1), 64),
    ],
)
def test_the_tightest_cpu_quota_limits_the_cores(container, membership, files, expected):
    container(membership, files)
    assert cores.usable_cores() == expected


# 4000 bytes are in use: 1000 anonymous, 300 in tmpfs, 2500 of cached files and 200 of the kernel's.
VERSION_2 = {
    "memory.max": "max",
    "job/memory.max": 5000,
    "job/memory.high": "max",
    "job/memory.current": 4000,
    "job/memory.stat": "anon 1000\nfile 2800\nshmem 300\nactive_file 2000\ninactive_file 500\n"
    "slab_reclaimable 150\nslab_unreclaimable 50",
}
VERSION_1 = {
    "memory/memory.limit_in_bytes": 5000,
    "memory/memory.usage_in_bytes": 4000,
    "memory/memory.stat": "active_file 1\ninactive_file 1\ntotal_cache 2800\ntotal_shmem 300\n"
    "total_active_file 2000\ntotal_inactive_file 500\nhierarchical_memory_limit 5000",
}


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/job/step", VERSION_2, 3650),
        ("0::/job/step", VERSION_2 | {"job/memory.high": 4500}, 3150),
        ("0::/job/step", VERSION_2 | {"job/memory.high": 1000}, 0),
        ("0::/job/step", VERSION_2 | {"job/memory.current": 2000}, 5000),
        ("0::/job", {"job/memory.max": 5000, "job/memory.current": 4000}, 1000),
        ("7:cpu:/\n5:memory:/on/the/host", VERSION_1, 3500),
        ("5:memory:/", VERSION_1 | {"memory/memory.limit_in_bytes": 2**63 - 4096}, 3500),
    ],
    ids=["v2", "high", "over high", "stale counts", "no counts", "v1", "hidden ancestor"],
)
def test_cached_files_count_as_free_memory_and_tmpfs_does_not(
    container, membership, files, expected
):
    container(membership, files)
    assert memory.free() == expected
