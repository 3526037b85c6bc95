"""Run the command as ``python -m qiskit_stabverify``."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
