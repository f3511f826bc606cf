"""The regularized fit."""
