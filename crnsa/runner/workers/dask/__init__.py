"""Blocks on a Dask cluster. Start at dask_workers.py."""
