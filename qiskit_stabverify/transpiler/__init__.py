"""Passes and stage plugins. Qiskit imports this on every ``transpile()``, so it stays empty."""
