"""Simulation of programs, for all outcomes or for one."""
