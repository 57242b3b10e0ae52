"""Advice in the form that a management body publishes. Each body's module makes its `Sheet`."""
