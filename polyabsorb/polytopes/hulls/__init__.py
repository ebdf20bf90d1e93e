"""The engines that find the other description of a polyhedron."""
