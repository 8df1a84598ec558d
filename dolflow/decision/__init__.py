"""The designer's questions: which φ reaches a target β, and how large is the DOL factor."""
