"""Prove that two dynamic stabilizer circuits do the same thing."""
