"""Tools that know nothing of control: checks, compilation, quadrature, tables and workers."""
