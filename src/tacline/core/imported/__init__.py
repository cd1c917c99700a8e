"""Another program's finished assessment, as one of our operating models."""
