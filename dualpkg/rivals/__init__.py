"""Methods that do not plan to learn, to compare the others with."""
