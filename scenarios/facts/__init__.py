"""What is read off a scenario without flying it, for its checks and for the laws' conditions."""
