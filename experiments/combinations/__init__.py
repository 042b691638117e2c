"""Random specs that mix problems, statistics and methods, and a check of what each one gives.

values.py     the values that each key may take: add a new key here
keys.py       the keys and choices that qmcx declares, and those that a spec uses
drawing.py    from a seed to a spec
judging.py    runs a spec, and compares its rows with exact values or plain Monte Carlo
"""
