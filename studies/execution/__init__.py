"""Flying a study's cases: the pool of workers, Dask, and the store of results."""
