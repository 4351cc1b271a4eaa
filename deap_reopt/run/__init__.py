"""One call of a loop: evaluate, record, stop, and keep the journal."""
