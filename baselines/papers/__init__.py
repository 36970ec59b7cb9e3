"""The methods of the five papers, and the comparators that those papers use."""
