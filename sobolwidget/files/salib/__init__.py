"""SALib's problems, parameter files and Sobol' samples. SALib itself is not needed."""
