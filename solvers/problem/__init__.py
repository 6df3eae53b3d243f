"""The one dispatch problem, its answer, and the rules that the answer must keep."""
