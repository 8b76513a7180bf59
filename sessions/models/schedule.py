"""What the schedule keeps beside its sessions."""
