"""What a row estimates: an output's mean, or a statistic of one or more outputs."""
