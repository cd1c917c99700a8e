"""What people see of the store: HTML pages, and tables to download."""
