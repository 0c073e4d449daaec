"""What the user states: lines, rival models and unknowns. Nothing here solves anything."""
