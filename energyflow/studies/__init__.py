"""Many solves of one scenario: rolling horizons and sweeps."""
