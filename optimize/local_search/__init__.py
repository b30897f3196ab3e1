"""What all local searches share: their interface, their pace, the objective as prices, and random numbers."""
