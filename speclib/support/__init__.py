"""What every other package may use: errors, feedback, options, arrays, threads and kernels."""
