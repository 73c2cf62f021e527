"""Thin rclpy shells around the rules and models."""
