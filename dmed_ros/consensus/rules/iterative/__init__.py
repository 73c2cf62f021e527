"""What `dmed` and `tracking` share. Each moves one number toward its neighbors, round by round."""
