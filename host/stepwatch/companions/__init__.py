"""Choose and weigh companions, and replay the comparisons with them."""
