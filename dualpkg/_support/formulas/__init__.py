"""A reader's formula: from text to a tree (parsing.py, trees.py), and from there to SymPy (symbolic.py)."""
