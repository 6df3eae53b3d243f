"""What earlier releases had wrong in a case. As part of its key, a mark has that work redone."""
