"""One module per analysis, each with draw(result)."""
