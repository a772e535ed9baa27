"""The parts of a page that Panel lacks: figures that refill in place, a 3-D scene, and a drop zone."""
