"""The range of draws that the kernels are built for."""

LEAST_B, MOST_B = 0.02, 1.0
LEAST_SHARE = 0.02  # of τ_s that a piece bears for a year
