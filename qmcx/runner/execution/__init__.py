"""Where it runs: tasks, threads, processes, Dask and the journal."""
