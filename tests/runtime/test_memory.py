"""Memory limits."""

import pytest

from dualsieve._runtime.memory import iter_cgroup_limits

CGROUP_V1_MOUNT = "36 32 0:33 {} /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory"
CGROUP_V2_MOUNT = "30 23 0:26 / {} rw - cgroup2 cgroup2 rw"


@pytest.mark.parametrize(
    ("cgroups", "mounts", "files", "expected"),
    [
        ("0::/", CGROUP_V2_MOUNT.format("/sys/fs/cgroup"), {"memory.max": 5}, 5),
        (
            "0::/a/b",
            CGROUP_V2_MOUNT.format("/sys/fs/cgroup"),
            {"a/b/memory.max": "max", "a/memory.max": 5, "c/memory.max": 1},
            5,
        ),
        ("0::/a", CGROUP_V2_MOUNT.format(r"/sys/fs/cgroup/my\040groups"), {"my groups/a/memory.max": 5}, 5),
        ("0::/../a", CGROUP_V2_MOUNT.format("/sys/fs/cgroup/b"), {"a/memory.max": 1, "b/memory.max": 5}, 5),
        ("4:memory:/a/b\n3:cpu:/c\n0::/", CGROUP_V1_MOUNT.format("/"), {"memory/a/memory.limit_in_bytes": 5}, 5),
        ("4:memory:/box/a", CGROUP_V1_MOUNT.format("/box"), {"memory/a/memory.limit_in_bytes": 5}, 5),
        (
            "4:memory:/box",
            CGROUP_V1_MOUNT.format("/box"),
            {"memory/memory.stat": "rss 1\nhierarchical_memory_limit 5"},
            5,
        ),
        ("nonsense", "", {"memory.max": "max"}, None),
    ],
)
def test_cgroup_memory_limit_is_detected(tmp_path, cgroups, mounts, files, expected):
    contents = {f"sys/fs/cgroup/{name}": content for name, content in files.items()}
    for name, content in (contents | {"proc/self/cgroup": cgroups, "proc/self/mountinfo": mounts}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert min(iter_cgroup_limits(tmp_path), default=None) == expected
