"""Run stored jobs, in an embedded pool or on Celery."""
