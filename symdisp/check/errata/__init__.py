"""The paper's printed results beside ours, with verdicts computed at run time."""
