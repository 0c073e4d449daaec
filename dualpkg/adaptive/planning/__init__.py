"""The model as tables on a grid, and the solvers that work on tables. Rewards are maximised here."""
