"""Bit matrices, Paulis, Cliffords and flows over GF(2)."""
