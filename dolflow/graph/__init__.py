"""The Dask workflow: tasks that fill the store, and the reduction that reads it."""
