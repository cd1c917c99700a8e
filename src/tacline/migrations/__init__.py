"""Alembic migrations; `tacline migrate` runs them."""
