"""Step 1: any source becomes a `Table` of text cells, with a `Label` for each heading."""
