"""The cores that a batch job or a container was given, on a machine of 64."""

import os
from unittest.mock import Mock

import pytest

from crnsa.runner.workers.cores import available_cores
from crnsa.runner.workers.threads import Threads

V2 = "30 24 0:26 {branch} /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "33 32 0:30 {branch} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
    "34 32 0:31 {branch} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n"
)


@pytest.fixture(autouse=True)
def large_machine(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


@pytest.fixture(params=["v1", "v2"])
def system(request, tmp_path):
    """Lay out proc/ and sys/ for a process in /jobs/7, with quotas in µs of each 100,000."""

    def make(quotas, branch="/"):
        if request.param == "v2":
            own, mounts = "0::/jobs/7\n", V2
            files = {
                f"sys/fs/cgroup/{group}/cpu.max": f"{quota or 'max'} 100000\n"
                for group, quota in quotas.items()
            }
        else:
            own, mounts = "3:cpuset:/other\n2:cpu,cpuacct:/jobs/7\n0::/\n", V1
            files = {
                f"sys/fs/cgroup/cpu,cpuacct/{group}/cpu.cfs_{name}_us": f"{value}\n"
                for group, quota in quotas.items()
                for name, value in (("quota", quota or -1), ("period", 100_000))
            }
        disk = "24 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        files["proc/self/cgroup"] = own
        files["proc/self/mountinfo"] = disk + mounts.format(branch=branch)
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return tmp_path

    return make


@pytest.mark.parametrize(
    ("quotas", "cores"),
    [
        ({"jobs/7": None, "jobs": None}, 64),
        ({"jobs/7": 400_000}, 4),
        ({"jobs/7": 150_000}, 2),
        ({"jobs/7": 10_000}, 1),
        ({"jobs/7": 10_000_000}, 64),
        ({"jobs/7": None, "jobs": 300_000}, 3),
        ({"jobs/7": 800_000, "jobs": None, ".": 500_000}, 5),
        ({"jobs/8": 100_000, "other": 100_000}, 64),
    ],
)
def test_least_quota_of_the_cgroup_and_its_parents(system, quotas, cores):
    assert available_cores(system(quotas)) == cores


def test_container_that_mounts_only_its_own_cgroup(system):
    assert available_cores(system({".": 250_000}, branch="/jobs/7")) == 3


def test_system_without_cgroups(tmp_path):
    assert available_cores(tmp_path) == 64


@pytest.mark.parametrize(("given", "cores"), [("3", 3), ("12", 8), ("", 8)])
def test_slurm_can_only_lower_the_count(system, monkeypatch, caplog, given, cores):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", given)
    assert available_cores(system({"jobs": 800_000})) == cores
    assert not caplog.text


@pytest.mark.parametrize("given", ["0", "-2", "many", "2.5"])
def test_senseless_slurm_count_is_reported(tmp_path, monkeypatch, caplog, given):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", given)
    assert available_cores(tmp_path) == 64
    assert f'SLURM_CPUS_PER_TASK is not used: "{given}"' in caplog.text


@pytest.mark.parametrize(
    ("variables", "cores"),
    [
        ({}, 12),
        ({"CPUS_PER_TASK": "2", "STEP_TASKS_PER_NODE": "3"}, 2),
        ({"NTASKS": "12", "TASKS_PER_NODE": "12"}, 12),  # the batch script, with no srun
        ({"STEP_TASKS_PER_NODE": "3"}, 4),
        ({"STEP_TASKS_PER_NODE": "24"}, 1),
        ({"STEP_TASKS_PER_NODE": "4(x12),2"}, 3),
        ({"STEP_TASKS_PER_NODE": "2,4"}, 3),
        ({"STEP_TASKS_PER_NODE": "many"}, 12),
    ],
)
def test_tasks_share_the_cores_of_their_node(tmp_path, monkeypatch, variables, cores):
    for name, text in ({"CPUS_ON_NODE": "12"} | variables).items():
        monkeypatch.setenv(f"SLURM_{name}", text)
    assert available_cores(tmp_path) == cores


def test_threads_follow_the_job_unless_told_otherwise(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    engine = Mock()
    assert (Threads(engine, None).jobs, Threads(engine, 5).jobs) == (1, 5)
