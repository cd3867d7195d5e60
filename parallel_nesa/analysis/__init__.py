"""Estimators and thermodynamics: functions of arrays, with no MPI, HDF5 or numba."""
