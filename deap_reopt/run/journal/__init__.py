"""The checkpoint: an append-only record of evaluations, which a run resumes by replaying."""
