"""Samplers that prove their answer optimal."""
