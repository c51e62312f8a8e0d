"""The one place where text and numbers become dates."""
