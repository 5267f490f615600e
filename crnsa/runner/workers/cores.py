"""How many cores this process was given, which in a batch job or a container are not all."""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from crnsa.errors import log


def available_cores(root: Path = Path("/")) -> int:
    """The least that CPU affinity, Slurm and the cgroups allow. `root` holds proc/ and sys/."""
    # A quota of 1.5 cores needs two threads to be used up.
    quotas = [math.ceil(quota) for folder in _cgroups(root) if (quota := _quota(folder))]
    return min(_affinity(), *quotas, _slurm_cores() or _affinity())


def _affinity() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _slurm_cores() -> int | None:
    """Slurm binds a job to its cores only where it is set up to, but it always says how many."""
    if per_task := _slurm_count("SLURM_CPUS_PER_TASK"):  # set only by --cpus-per-task
        return per_task
    on_node = _slurm_count("SLURM_CPUS_ON_NODE")
    return on_node and max(1, on_node // _slurm_tasks_on_node())


def _slurm_count(variable: str) -> int | None:
    text = os.environ.get(variable, "").strip()
    if text.isdecimal() and int(text) > 0:
        return int(text)
    if text:
        log.warning(f'{variable} is not used: "{text}" is not a number of cores.')
    return None


def _slurm_tasks_on_node() -> int:
    """The most tasks that srun started on a node. A batch script itself runs once, whatever its
    --ntasks, so the job's own SLURM_TASKS_PER_NODE does not count."""
    text = os.environ.get("SLURM_STEP_TASKS_PER_NODE", "")
    # "2(x3),1" is two tasks on each of three nodes, and one on the fourth.
    return max(map(int, re.findall(r"(?:^|,)([1-9]\d*)", text)), default=1)


def _cgroups(root: Path) -> Iterator[Path]:
    """The folders of this process's CPU cgroups, and of their parents, whose quotas bind it too."""
    own = {}  # by the type of file system: "cgroup" is version 1
    for line in _lines(root / "proc/self/cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _lines(root / "proc/self/mountinfo"):
        mount, _, system = line.partition(" - ")
        kind, *_, options = system.split(" ")
        if kind not in own or (kind == "cgroup" and "cpu" not in options.split(",")):
            continue
        # A container mounts only its own branch of the hierarchy.
        branch, mount_point = mount.split(" ")[3:5]
        if own[kind].is_relative_to(branch):
            below = own[kind].relative_to(branch)
            yield from (root / mount_point.lstrip("/") / path for path in (below, *below.parents))


def _quota(cgroup: Path) -> float | None:
    """In cores. Version 2 writes no quota as "max", and version 1 as -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        words = [word for name in names for line in _lines(cgroup / name) for word in line.split()]
        if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
            quota, period = map(int, words)
            return quota / period
    return None


def _lines(path: Path) -> list[str]:
    """Empty where the system has no such file."""
    with contextlib.suppress(OSError):
        return os.fsdecode(path.read_bytes()).splitlines()
    return []
