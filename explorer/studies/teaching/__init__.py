"""Calculations behind the lessons and close-up pages: one event, χ² laws, fitting factors, the challenge."""
