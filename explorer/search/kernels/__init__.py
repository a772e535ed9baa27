"""The inner loops, compiled by numba. They are serial and release the interpreter lock; threads run them."""
