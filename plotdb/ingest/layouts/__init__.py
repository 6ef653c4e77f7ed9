"""From the columns of a census file to records: one for each stem and census, in stored units."""
