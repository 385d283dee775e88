"""What the verbs return: a verdict, tables, JSON and a report."""
