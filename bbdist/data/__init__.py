"""From a user's data to an answer: files, tests for changes, and the minimum between points."""
