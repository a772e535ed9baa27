def warnings_of(estimate, weighted, rng):
    return []
