"""From Qiskit and Stim circuits to programs, and back."""
