"""The process that serves the page, and how it is started, guarded and stopped."""
