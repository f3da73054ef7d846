"""What a run does, wherever its tasks are carried out. `driver` is the place to start reading."""
