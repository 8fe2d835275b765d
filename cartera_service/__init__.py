"""The service around the compute package: HTTP, workers and the database."""
