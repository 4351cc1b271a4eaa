"""Ways that learn a whole fitness from random points, and then search it without evaluations."""
