"""What is known of each detector besides its readings in the window."""
