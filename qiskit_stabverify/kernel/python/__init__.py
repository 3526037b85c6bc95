"""The reference kernel, in plain Python and NumPy."""

from .matrices import eliminate, multiply, transpose
from .scanner import Scanner
from .tableau import run

__all__ = ["Scanner", "eliminate", "multiply", "name", "run", "transpose"]


def name() -> str:
    """Return the name of this kernel."""
    return "python"
