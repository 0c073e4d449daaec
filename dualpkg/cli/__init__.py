"""The command line. Each command is a module, and program.py lists them."""

from .program import main

__all__ = ["main"]
