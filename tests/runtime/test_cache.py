"""Recovery from a corrupt or stale cache of compiled kernels."""

import importlib.util
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import dualsieve

CORRUPTIONS = {
    "empty": lambda data: b"",
    "half": lambda data: data[: len(data) // 2],
    "garbage": lambda data: np.random.default_rng(0).bytes(len(data)),
    "another pickle": lambda data: pickle.dumps([1, 2]),
    "zeroed inside": lambda data: data[:100] + bytes(400) + data[500:],
}


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_corrupt_cache_is_rebuilt(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    source = tmp_path / "doubling.py"
    source.write_text("from dualsieve._runtime.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n")

    def is_cache_hit():
        spec = importlib.util.spec_from_file_location("doubling", source)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        assert module.double(21) == 42
        return bool(module.double.stats.cache_hits)

    assert not is_cache_hit()
    for name, corrupt in CORRUPTIONS.items():
        (file,) = tmp_path.glob(f"__pycache__/*.{suffix}")
        file.write_bytes(corrupt(file.read_bytes()))
        assert [is_cache_hit(), is_cache_hit()] == [False, True], name


@pytest.mark.integration
@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_change_in_inlined_helper_recompiles_kernel(tmp_path):
    package = tmp_path / "dualsieve"
    shutil.copytree(Path(dualsieve.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    helper_source = "from dualsieve._runtime.jit import inline\n@inline\ndef scale(x):\n    return {} * x\n"
    (package / "caller.py").write_text(
        "from dualsieve._runtime.jit import kernel\nfrom dualsieve.helper import scale\n"
        "@kernel\ndef apply(x):\n    return scale(x)\n"
        "print(apply(7), bool(apply.stats.cache_hits))\n"
    )
    environment = {**os.environ, "DUALSIEVE_INTERPRET": "0", "DUALSIEVE_CACHE_KEY": "", "NUMBA_CACHE_DIR": ""}
    outputs = []
    for factor in (2, 2, 30):
        (package / "helper.py").write_text(helper_source.format(factor))
        command = [sys.executable, "-c", "import dualsieve.caller"]
        outputs.append(subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip())
    assert outputs == ["14 False", "14 True", "210 False"]
