"""How many cores a search uses in a container."""

import math

import pytest

from shopwright.optimize import search

V1 = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/\n", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/pod/box\n", {"pod/cpu.max": "200000 100000\n", "pod/box/cpu.max": "max 100000\n"}, 2),
        ("3:cpu,cpuacct:/docker/1\n", V1 | {"cpu/cpu.cfs_quota_us": "300000\n"}, 3),
        ("3:cpu:/\n", V1 | {"cpu/cpu.cfs_quota_us": "-1\n"}, math.inf),
        ("", {}, math.inf),
    ],
)
def test_the_quota_is_read_from_the_control_groups(tmp_path, groups, files, cores):
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{n}": t for n, t in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert search.cpu_quota(tmp_path) == cores


def test_half_a_core_is_one_worker(monkeypatch):
    monkeypatch.setattr(search, "cpu_quota", lambda: 0.5)
    assert search.available_cores() == 1
