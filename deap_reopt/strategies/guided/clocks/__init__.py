"""The survey of routes and sequences. Each design of a clock comes with an inquiry."""
