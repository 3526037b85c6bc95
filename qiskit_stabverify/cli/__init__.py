"""The ``stabverify`` command. Qiskit is loaded only once the arguments have been accepted."""

from .running import main

__all__ = ["main"]
