"""Files to records: readers, layouts and loaders."""
