"""Getting a Dask client: local processes, a batch queue, or a scheduler that already runs."""

from dolflow.clusters.target import Target

__all__ = ["Target"]
