"""Meta-rules: checks that inform a working group, and never change the TAC."""
