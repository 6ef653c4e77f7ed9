"""Result to terminal, CSV, JSON, xlsx, figures and HTML."""
