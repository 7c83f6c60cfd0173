"""What the box recorded, on the host: SD-card logs and black-box records."""
