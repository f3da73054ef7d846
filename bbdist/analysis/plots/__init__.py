"""All drawing, and the HTML report. A store's pictures come from reductions, never from the samples themselves."""
