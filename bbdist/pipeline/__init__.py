"""The service, which knows no law: from a config, through an executor, to a store and its estimates."""
