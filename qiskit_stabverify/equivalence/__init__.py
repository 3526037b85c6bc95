"""General forms, verdicts, outcome maps, witnesses and corrections."""
