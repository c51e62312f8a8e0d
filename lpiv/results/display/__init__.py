"""Summaries, captions, tables and figures of results."""
