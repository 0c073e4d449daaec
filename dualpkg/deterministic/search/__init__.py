"""The sweep on a compiled model. Each line uses those below it.

shooting.py   each start (starts.py), and then the path's faint tails (tails.py)
stages.py     sharpens corners (corners.py) and tightens constraints (lagrangian.py, gauge.py)
rounds.py     the shared descent, under fresh feedback (feedback.py, curvature.py)
passes.py     one forward and backward pass, with springs for constraints and a watch on the domain
"""
