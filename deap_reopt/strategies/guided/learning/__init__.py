"""What the guided search learns from evaluations. Nothing here asks for one."""
