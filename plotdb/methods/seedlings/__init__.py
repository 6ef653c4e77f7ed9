"""Seedling survival from repeated counts (Beckage, Lavine and Clark 2005, J. Ecol. 93: 1177-1184)."""
