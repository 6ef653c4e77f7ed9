"""Stage-classified life cycles of one sex or two, and their estimation (Cipollini et al. 1994)."""
