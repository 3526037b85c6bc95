"""Build the compiled kernel. Without a C compiler, the install goes on without it."""

import os
import sys

from Cython.Build import cythonize
from setuptools import Extension, setup

# STABVERIFY_CHECKED=1 turns on bounds checks, for a run under AddressSanitizer.
checked = os.environ.get("STABVERIFY_CHECKED") == "1"

(kernel,) = cythonize(
    Extension(
        "qiskit_stabverify.kernel._compiled",
        ["qiskit_stabverify/kernel/_compiled.pyx"],
        depends=["qiskit_stabverify/kernel/words.h"],
        extra_compile_args=[] if sys.platform == "win32" else ["-O3"],
    ),
    compiler_directives={
        "language_level": 3,
        "boundscheck": checked,
        "initializedcheck": checked,
        "wraparound": False,
        "cdivision": True,
        "show_performance_hints": False,
    },
    force=True,
)
kernel.optional = True  # cythonize does not carry this flag over.
setup(ext_modules=[kernel])
