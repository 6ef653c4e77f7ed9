"""One module per analysis: options, queries, methods, Result."""
