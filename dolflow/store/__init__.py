"""The Zarr store of a run. Importing this package does not import Zarr."""
