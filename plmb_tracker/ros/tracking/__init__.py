"""The tracker and fusion nodes, what they tell each other, and their services."""
