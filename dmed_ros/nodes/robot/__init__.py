"""`dmed_node`, and what only it needs. This is what runs on a real robot."""
