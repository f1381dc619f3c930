"""Classical methods for bus stop selection."""
