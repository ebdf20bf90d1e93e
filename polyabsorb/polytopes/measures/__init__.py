"""What is read off a hull: faces, volumes and distances."""
