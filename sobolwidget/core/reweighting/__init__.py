"""Given a change of density, estimate the indices under it. It proposes none."""
