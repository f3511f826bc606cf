"""Least squares that knows no traffic."""
