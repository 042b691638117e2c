"""Run the kernel tests under the address and undefined-behaviour sanitizers. Needs GCC on Linux.

The package and its tests are copied to a temporary folder and built there, so the kernels in use
are left alone. Arguments go to pytest, in place of tests/kernels.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
COMPILER = os.environ.get("CC", "gcc")
FLAGS = [
    *("-O1", "-g", "-std=c11", "-ffp-contract=off", "-fno-math-errno", "-fno-omit-frame-pointer"),
    *("-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"),
]


def _build(folder: Path) -> None:
    for name in ("qmcx", "tests", "configs"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("_native*"))
    shutil.copy(ROOT / "pyproject.toml", folder)
    kernels = folder / "qmcx" / "kernels"
    sources = sorted(map(str, kernels.glob("c/*.c")))
    linking = ["-shared", "-fPIC", "-lm", "-o", str(kernels / "_native.abi3.so")]
    include = "-I" + sysconfig.get_paths()["include"]
    subprocess.run([COMPILER, *FLAGS, include, *sources, *linking], check=True)


def main() -> int:
    runtime = subprocess.check_output([COMPILER, "-print-file-name=libasan.so"], text=True).strip()
    with tempfile.TemporaryDirectory() as folder:
        _build(Path(folder))
        environment = os.environ | {
            "LD_PRELOAD": runtime,  # Python itself was not built with it
            "ASAN_OPTIONS": "detect_leaks=0",  # Python frees little at exit
            "PYTHONPATH": folder,
            "QMCX_KERNELS": "",
        }
        # Without the compiled kernels the tests would fall back on the twins, and pass.
        loading = [sys.executable, "-c", "import qmcx.kernels._native"]
        subprocess.run(loading, cwd=folder, env=environment, check=True)
        # A sanitizer's report must reach the terminal, since it ends the process.
        tests = ["-m", "pytest", "-q", "--capture=sys", *(sys.argv[1:] or ["tests/kernels"])]
        return subprocess.run([sys.executable, *tests], cwd=folder, env=environment).returncode


if __name__ == "__main__":
    sys.exit(main())
