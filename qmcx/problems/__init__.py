"""What any problem is: a function on the unit cube, and the wrappers that transform one."""
