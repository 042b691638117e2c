"""Executes plans as tasks on threads, processes or Dask, and journals the finished work."""
