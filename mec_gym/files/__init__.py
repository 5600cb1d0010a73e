"""Text, YAML and JSON input, and atomic writes."""
