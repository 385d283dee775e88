"""Reading a plant file: its text, its YAML with line numbers, its schema and its arithmetic."""
