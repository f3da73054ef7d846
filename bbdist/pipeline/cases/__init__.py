"""What the pipeline knows of any case: its description, its sampler, and its random streams."""
