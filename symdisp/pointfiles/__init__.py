"""Read points from files as people save them. What is ambiguous is refused, not guessed."""
