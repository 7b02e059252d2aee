"""What is known of a device's prices and answers, and how to find it out."""
