"""What is sent to the service, and what comes back."""
