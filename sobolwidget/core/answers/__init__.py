"""What users are told: perturbations, breaking points, bounds and the verdict."""
