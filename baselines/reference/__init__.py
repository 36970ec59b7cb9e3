"""The yardsticks: simple rules, the strongest solvers, and exact policies."""
