"""Changes of variables as values, and the graph that composes them."""
