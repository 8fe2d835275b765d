"""What operators watch: metrics for Prometheus, and a log line for each request."""
