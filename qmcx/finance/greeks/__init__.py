"""Greeks: derivatives of an option's price, from the same points as the price.

    keys, rows  what a spec may ask for, and the rows that it gets
    moves       the option with one parameter moved, on the same noise
    ranges      the scale of each parameter's bumps, called its *unit*, and how far they may go
    rules       a Greek as a weighted sum of moved values
    likelihood  the scores of the likelihood ratio
    methods     which methods are valid for a payoff
    problem     the price and its Greeks, as one problem
    stage       the entry in the registry; `training` does its work
    choosing    picks each rule from `pilots`, with bump sizes from `widths`
    biases      the bias that time steps and exercise dates leave in each Greek

Glasserman (2004), "Monte Carlo Methods in Financial Engineering", chapter 7.
"""
