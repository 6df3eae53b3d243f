"""From result rows to a decision: summaries, rankings, comparisons and sensitivity."""
