"""Where tasks run: threads, an embedded cluster, a scheduler or a batch queue. The only code that knows dask."""
