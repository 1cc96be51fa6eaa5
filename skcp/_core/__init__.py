"""What several features use: input, kernels, seasons and autoregressions."""
