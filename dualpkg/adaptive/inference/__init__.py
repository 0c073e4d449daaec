"""Bayes' rule on the real model, with no grid."""
