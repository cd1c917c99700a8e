"""The operating model, its changes and draws, and its projection."""
