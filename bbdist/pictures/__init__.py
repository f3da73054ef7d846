"""Pictures and reports of a store. They are drawn from reductions, never from the samples themselves."""
