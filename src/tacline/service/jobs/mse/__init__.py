"""The `mse` job."""
