"""The `bbdist` command: thin wrappers over the public API."""
