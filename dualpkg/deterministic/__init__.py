"""Deterministic optimal control: `pontryagin`, and the descent that it shares with the sweep.

Start at solver.py. Nothing is imported here, because the sweep needs the descent without SymPy.
"""
