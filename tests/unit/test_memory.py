"""The limits that the memory guard sees."""

import pytest

from parallel_nesa.sampling.machinery.memory import cgroup_limits

JOB = "slurm/job_7"
LAYOUTS = {
    "version 1": ("4:cpu,memory:/slurm/job_7/task_0", "/", "cgroup", "memory.limit_in_bytes", JOB),
    "version 2": ("0::/slurm/job_7/task_0", "/", "cgroup2", "memory.max", JOB),
    "throttled": ("0::/slurm/job_7/task_0", "/", "cgroup2", "memory.high", JOB),
    "container": ("0::/slurm/job_7/task_0", "/slurm", "cgroup2", "memory.max", "job_7"),
}


@pytest.mark.parametrize(("group", "root", "kind", "name", "job"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_limit_of_a_group_above_ours_is_found(tmp_path, group, root, kind, name, job):
    (tmp_path / "cgroup").write_text(f"5:pids:/other\n{group}\n")
    mounts = [
        "1 0 8:1 / / rw - ext4 /dev/a rw",
        f"2 1 0:3 {root} {tmp_path} rw shared:9 - {kind} x rw",
    ]
    (tmp_path / "mountinfo").write_text("\n".join(mounts))
    for folder, limit in ((f"{job}/task_0", "max"), (job, "1000\n"), ("other", "5")):
        (tmp_path / folder).mkdir(parents=True, exist_ok=True)
        (tmp_path / folder / name).write_text(limit)
    assert list(cgroup_limits(tmp_path)) == [1000]


def test_a_system_without_control_groups_has_no_such_limit(tmp_path):
    assert list(cgroup_limits(tmp_path)) == []
