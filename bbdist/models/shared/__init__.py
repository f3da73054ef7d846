"""What several models share. The vector kernels' own tools are in `bbdist.models.lanes`."""
