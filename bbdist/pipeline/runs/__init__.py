"""How a run is doing: its record, its log, its progress and its state."""
