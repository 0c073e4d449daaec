"""Adaptive management: one system, as its authors publish it, with a weight on each hypothesis.

The problem is a mixed-observability Markov decision process (MOMDP). With x what is seen, d what is not
(the hypothesis and any hidden state), and b the belief about d,

    V(x, b) = max over a of  sum_d b(d) r(x, a, d) + discount E V(x', b'),     b' by Bayes' rule.

    statement/     the model's lines, each a formula or a distribution. Start at model.py
    inference/     Bayes' rule on the real model: likelihoods, and a particle filter
    planning/      the model as tables, and the solvers that work on those
    policies.py    from a belief to an action
    simulation.py  a policy on the real model, which is the judge
    solver.py      all of these together: a policy, and a bracket round the optimum

Chapter: mallard.md. Reference: Péron and others, Appendix B.
"""
