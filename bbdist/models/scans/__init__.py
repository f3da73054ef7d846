"""The laws of statistics that scan a series: moving sums and several breaks."""
