"""Ways to compute E g(|X - Y|) for many pairs of distributions, and the choice among them."""
