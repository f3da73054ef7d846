"""From a YAML file to validated cases, each with its identity and its random streams."""
