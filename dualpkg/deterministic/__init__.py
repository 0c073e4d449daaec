"""Deterministic optimal control: `pontryagin`, and the descent that it shares with the sweep.

Start at solver.py: stating/ compiles the model, search/ solves it, and verdict.py says how that went.
Nothing is imported here, because the sweep needs the descent without SymPy.
"""
