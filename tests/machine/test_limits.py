"""The memory guard and the thread count, under made-up control groups and real ulimits."""

import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import chanmodel as cm
from chanmodel.errors import ChanmodelError
from chanmodel.machine import cgroups, limits
from chanmodel.machine.resources import in_threads, require_memory, worker_count

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these limits are Linux's")

MB = 10**6
UNLIMITED = 9223372036854771712
JOB, TASK = "slurm/uid_7/job_3", "slurm/uid_7/job_3/step_0/task_0"
V2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = """\
32 23 0:29 / /sys/fs/cgroup ro shared:9 - tmpfs tmpfs ro,mode=755
33 32 0:30 / /sys/fs/cgroup/cpu,cpuacct rw shared:10 - cgroup cgroup rw,cpu,cpuacct
34 32 0:31 / /sys/fs/cgroup/cpuset rw shared:11 - cgroup cgroup rw,cpuset
35 32 0:32 / /sys/fs/cgroup/memory rw shared:12 - cgroup cgroup rw,memory
36 32 0:33 / /sys/fs/cgroup/unified rw shared:13 - cgroup2 cgroup2 rw"""
IN_V1 = f"4:memory:/{TASK}\n3:cpu,cpuacct:/{TASK}\n2:cpuset:/other\n0::/"


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Lay out /proc and /sys for a machine with 64 cores and 64 GB free."""
    monkeypatch.setattr(limits, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=64_000 * MB))

    def lay(mounts, membership, groups):
        files = {"proc/self/mountinfo": mounts, "proc/self/cgroup": membership}
        for group, contents in groups.items():
            files |= {f"sys/fs/cgroup/{group}/{name}": text for name, text in contents.items()}
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return tmp_path

    return lay


def memory_v2(limit, used, **statistics):
    lines = "\n".join(f"{name} {size * MB}" for name, size in statistics.items())
    most = "max" if limit is None else limit * MB
    return {"memory.max": most, "memory.current": used * MB, "memory.stat": lines}


def memory_v1(limit, used, **statistics):
    return {
        "memory.limit_in_bytes": UNLIMITED if limit is None else limit * MB,
        "memory.usage_in_bytes": used * MB,
        "memory.stat": memory_v2(limit, used, **statistics)["memory.stat"],
    }


def assert_room_is(megabytes):
    require_memory(megabytes * MB, "this", "ask for less")
    with pytest.raises(ChanmodelError, match="under the memory limit of this job or container"):
        require_memory(megabytes * MB + 1, "this", "ask for less")


def test_a_jobs_limit_binds_its_task_and_cached_files_are_free_but_tmpfs_is_not(machine):
    job = memory_v2(
        1000, 900, file=600, shmem=100, active_file=200, inactive_file=300, slab_reclaimable=10
    )
    machine(V2, f"0::/{TASK}", {JOB: job, TASK: memory_v2(None, 50)})
    assert_room_is(1000 - 900 + 200 + 300 + 10)


def test_version_1_counts_the_cache_of_the_whole_job(machine):
    job = memory_v1(
        1000, 900, inactive_file=7, total_cache=600, total_active_file=200, total_inactive_file=300
    )
    machine(V1, IN_V1, {f"memory/{JOB}": job, f"memory/{TASK}": memory_v1(None, 50)})
    assert_room_is(1000 - 900 + 200 + 300)


def test_the_group_with_least_room_decides_not_the_one_with_the_lowest_limit(machine):
    groups = {"slurm": memory_v2(8000, 7900), TASK: memory_v2(500, 50), "other": memory_v2(20, 0)}
    machine(V2, f"0::/{TASK}", groups)
    assert_room_is(100)


@pytest.mark.parametrize(
    ("top", "own"),
    [("/", "/"), ("/docker/abc", "/docker/abc"), (r"/my\040pod", "/my pod/a:b")],
)
def test_a_container_sees_its_limit_at_the_top_of_its_mount(machine, top, own):
    machine(V2.replace(" / ", f" {top} "), f"0::{own}", {".": memory_v2(500, 100)})
    assert_room_is(400)


def test_a_mount_of_another_group_sets_no_limit(machine):
    root = machine(V2.replace(" / ", " /other "), f"0::/{TASK}", {".": memory_v2(500, 100)})
    assert cgroups.memory_left(root) == np.inf


def test_a_group_over_its_limit_has_no_room(machine):
    assert cgroups.memory_left(machine(V2, "0::/", {".": memory_v2(500, 600)})) == 0


@pytest.mark.parametrize(
    "layout",
    [
        None,
        ("nonsense - cgroup2", "nonsense", {}),
        (V2, "0::/", {".": {"memory.max": "", "cpu.max": "5 0"}}),
        (V2, "0::/", {".": memory_v2(None, 5) | {"cpu.max": "max 100000"}}),
        (V1, IN_V1, {"memory": memory_v1(None, 5)}),
    ],
)
def test_without_a_readable_limit_the_machine_decides(machine, layout):
    if layout:
        machine(*layout)
    assert limits.free_memory() == (64_000 * MB, "")
    assert worker_count(None) == 64


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("job", "task", "threads"),
    [(4, None, 4), (8, 2.5, 3), (2, 8, 2), (0.1, None, 1), (100, None, 64), (None, None, 64)],
)
def test_the_default_thread_count_keeps_to_the_tightest_quota(machine, version, job, task, threads):
    def quota(cores):
        time = cores and round(cores * 50_000)
        if version == 2:
            return {"cpu.max": f"{time or 'max'} 50000"}
        return {"cpu.cfs_quota_us": time or -1, "cpu.cfs_period_us": 50_000}

    mounts, own, folder = (V2, f"0::/{TASK}", ".") if version == 2 else (V1, IN_V1, "cpu,cpuacct")
    machine(mounts, own, {f"{folder}/{JOB}": quota(job), f"{folder}/{TASK}": quota(task)})
    assert worker_count(None) == threads
    assert worker_count(16) == 16


def test_a_small_call_reads_no_limits_again(monkeypatch):
    first = cm.generate("UMi", 142e9, 1, seed=1)
    monkeypatch.setattr(cgroups, "_text", lambda path: pytest.fail(f"read {path}"))
    assert cm.generate("UMi", 142e9, 1, seed=1).identical(first)


@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_a_track_too_long_for_a_ulimit_is_refused(tmp_path, flag):
    # 2e7 snapshots need 4 GB, which is within the limit only if what is in use is forgotten.
    line = (
        f'ulimit {flag} 3920000; exec "$0" -m chanmodel generate UMi 142GHz --tx-positions 0,0,4 '
        '--waypoints "10,0,1.5;30,0,1.5" --speed 1 --interval 1us --workers 1 -o "$1"'
    )
    done = subprocess.run(
        ["bash", "-c", line, sys.executable, tmp_path / "track.nc"],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each reserves address space
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 2
    assert done.stderr.startswith("error: the 2e+07 snapshots of this track would take")
    assert done.stderr.count("\n") == 1
    if psutil.virtual_memory().available > 5000 * MB and limits.free_memory()[0] > 5000 * MB:
        assert f"under ulimit {flag}" in done.stderr
    assert not list(tmp_path.iterdir())


def test_an_allocation_that_fails_after_all_gives_one_message(command, monkeypatch, tmp_path):
    monkeypatch.setattr("chanmodel.dataset.schema.build", lambda *_, **__: np.empty(2**59))
    code, _, errors = command("generate UMi 142GHz -n 10 --seed 1 -o a.nc")
    assert code == 2
    assert errors.startswith("error: out of memory (Unable to allocate 4.00 EiB")
    assert errors.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_threads_that_cannot_start_are_told_apart_from_work_that_fails(monkeypatch):
    def fail(_):
        raise RuntimeError("no")

    with pytest.raises(RuntimeError, match=r"^no$"):
        list(in_threads(fail, [1, 2], 2))
    monkeypatch.setattr(threading.Thread, "start", fail)
    with pytest.raises(ChanmodelError, match=r"could not start 2 threads.*fewer workers"):
        list(in_threads(abs, [1, 2], 2))
