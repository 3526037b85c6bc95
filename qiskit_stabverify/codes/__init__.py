"""Stabilizer codes, the logical action of circuits on them, and code deformation."""
