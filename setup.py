"""Builds the optional C kernels. Without a compiler the install goes on with their NumPy twins."""

import sysconfig
from glob import glob

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

# None of these changes a value. Contraction is off so that points are the same on every CPU;
# the kernels ask for a fused multiply-add by name where rounding may differ.
FLAGS = ["-O3", "-std=c11", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-g0"]

# One wheel serves every later Python, through the stable ABI. A free-threaded Python has none.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        for extension in self.extensions:
            extension.extra_compile_args = ["/O2", "/std:c11"] if msvc else FLAGS
            extension.libraries = [] if msvc else ["m"]
        super().build_extensions()


setup(
    packages=[*find_packages(include=["qmcx", "qmcx.*"]), "qmcx.configs"],
    ext_modules=[
        Extension(
            "qmcx.kernels._native",
            sources=sorted(glob("qmcx/kernels/c/*.c")),
            depends=sorted(glob("qmcx/kernels/c/*.h")),
            # This must be defined before any of Python's headers is read, or a Windows build
            # would link to one version's library.
            define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
            py_limited_api=STABLE_ABI,
            optional=True,
        )
    ],
    cmdclass={"build_ext": BuildKernels},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
