"""What is to be planned now: live zones, flags, goals and the queue."""
