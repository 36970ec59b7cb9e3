"""Policies that decide for themselves what to leave for later, with a planner inside."""
