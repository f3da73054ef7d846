"""Everything that is simulated. Models know neither dask nor zarr."""
