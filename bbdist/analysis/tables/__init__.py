"""From a store to a table: p-values, response surfaces, and the files that hold them."""
