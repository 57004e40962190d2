"""Opens local files and URLs, and reads their pages."""
