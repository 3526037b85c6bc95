"""Stabilizer circuits as flat arrays of operations."""
