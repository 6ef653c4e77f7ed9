"""A simulated forest, taken from field files to a report."""
