"""What makes a search both a solver and a policy."""
