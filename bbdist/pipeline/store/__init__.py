"""The only code that knows zarr and the layout of a store, with every key and record name.

`store` is the store as a whole, and `case` one case in it. docs/reference/store.md describes the format."""
