"""Help for authors of transpiler passes: an assertion, random circuits and a fuzzer."""

from .assertions import assert_equivalent
from .fuzzing import FuzzFailure, fuzz
from .random_circuits import random_dynamic_circuit

__all__ = ["FuzzFailure", "assert_equivalent", "fuzz", "random_dynamic_circuit"]
