"""The only code that knows zarr and the layout of a store. docs/store.md describes the format."""
