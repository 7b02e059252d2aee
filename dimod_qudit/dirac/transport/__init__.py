"""Reaching the service: clients, credentials and retries."""
