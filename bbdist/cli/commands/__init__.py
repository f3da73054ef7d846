"""One module a command, named like it. Each imports the API only when it is called."""
