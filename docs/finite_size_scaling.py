"""Find the q=10 transition from four small lattices."""

import numpy as np

import parallel_nesa as nesa

sides = np.array([12, 16, 20, 24])
runs = [nesa.sample(nesa.Potts(nesa.lattice.square(side), q=10), seed=side) for side in sides]
peaks = [run.transition()["heat_capacity_peak"] for run in runs]

# At a first-order transition the peak is shifted by a constant over the number of sites.
beta, error = (np.array([peak[name] for peak in peaks]) for name in ("beta", "beta_err"))
(_, beta_c), covariance = np.polyfit(1 / sides**2, beta, 1, w=1 / error, cov="unscaled")

# The error is statistical. At these sizes the next order in 1/N still lowers the result by more.
exact = nesa.exact.critical_beta(10)
print(f"β_c = {beta_c:.4f} ± {np.sqrt(covariance[1, 1]):.4f}; exactly {exact:.4f}")
assert abs(beta_c - exact) < 0.002
