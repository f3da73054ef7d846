"""The public functions, one a file. `bbdist/__init__.pyi` exports them."""
