"""Reading and checking a study. Quick to import: no scipy, numba, Dask or Zarr."""
