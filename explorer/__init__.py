"""The coherent network search for gravitational-wave chirps."""
