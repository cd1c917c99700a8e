"""The manual's reference pages, from the OpenAPI description and the commands."""
