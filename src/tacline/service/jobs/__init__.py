"""One file per job kind, and the machinery that runs them."""
