"""Samplers that work through a child."""
