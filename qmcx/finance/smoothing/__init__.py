"""Options whose kinks and jumps are integrated out in closed form, which leaves a smooth rest."""
