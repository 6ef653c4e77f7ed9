"""SQL to DataFrames: plots, fates, neighbourhoods, transitions and counts."""
