"""From what a user types to compiled functions.

statement.py, constraints.py and arguments.py check the input. translation.py makes it smooth and real, with
tables from forcing.py. compiling.py turns that into code, and checks the code.
"""
