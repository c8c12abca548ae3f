"""What a user uploads and downloads."""
