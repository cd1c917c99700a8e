"""Adult abundance from parent-offspring and half-sibling pairs."""
