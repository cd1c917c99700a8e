"""The one way in which code warns: a message with a code and a weight. `on_*` list the codes."""
