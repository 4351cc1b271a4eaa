"""The survey of a vector that is a table, such as a roster."""
