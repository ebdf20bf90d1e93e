"""What a picture shows, described once for the figures and the page."""
