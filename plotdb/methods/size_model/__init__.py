"""Size-class matrices from fitted curves (Batista, Platt and Macchiavelli 1998, Ecology 79: 38-53).

Every fit takes weights shaped (replicates, trees) and returns arrays with one row for each replicate, so a
bootstrap is one call. The estimate from the data as they are is the case of a single row of ones.
"""
